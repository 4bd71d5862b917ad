// What is drawn on the map: each station, and its track, in the colour of its signal.
import { marker, pointOf } from "./basemap.js";
import { html } from "./dom.js";
import { marginTone } from "./heard.js";
import { kindOf, pin } from "./kinds.js";

const LEAST_TRIP_GAP_S = 3600;
const LABEL = { letter_px: 7.5, height_px: 16, offset_px: 16 };

/**
 * @typedef {import("./basemap.js").Leaflet} Leaflet
 * @typedef {import("./past.js").PastStation} PastStation
 * @typedef {[time: number, latitude_deg: number, longitude_deg: number, isDirect: boolean, margin_db: number | null]} Point
 * @typedef {{station: string, points: Point[]}} Track
 */

/** @type {(isDirect: boolean, margin_db: number | null) => string} */
export function toneOf(isDirect, margin_db) {
  return isDirect ? marginTone(margin_db) || "sent" : "quiet";
}

/** @param {PastStation} station */
export const pinOf = ({ symbol, direct_time, margin_db }) =>
  pin(symbol, toneOf(direct_time !== null, margin_db));

/**
 * No line is drawn across a long silence. In a thinned track, all gaps are longer.
 * @param {Point[]} points
 */
function trips(points) {
  const gaps = points.map(([time], index) => time - (points[index - 1]?.[0] ?? time));
  const longest_s = Math.max(
    LEAST_TRIP_GAP_S,
    3 * [...gaps].sort((a, b) => a - b)[gaps.length >> 1],
  );
  /** @type {number[][][]} */
  const lines = [];
  points.forEach(([, north, east], index) => {
    if (index === 0 || gaps[index] > longest_s) lines.push([]);
    const line = lines[lines.length - 1];
    const turns = Math.round(((line[line.length - 1]?.[1] ?? east) - east) / 360);
    line.push([north, east + 360 * turns]);
  });
  return lines;
}

export class Coverage {
  /** @param {import("./basemap.js").Basemap} basemap @param {(station: string) => void} choose */
  constructor({ L, map }, choose) {
    this.L = L;
    this.map = map;
    this.choose = choose;
    this.canvas = L.canvas({ padding: 0.5 });
    this.layer = L.layerGroup();
    /** @type {{point: [number, number], label: HTMLElement}[]} The most important first. */
    this.labels = [];
    map.on("moveend", () => this.thinLabels());
  }

  /** @param {Track} track @param {(tone: string) => string} colourOf */
  trackShapes({ points }, colourOf) {
    const common = { renderer: this.canvas, interactive: false };
    return [
      this.L.polyline(trips(points), {
        ...common,
        color: colourOf("quiet"),
        weight: 1.5,
        opacity: 0.6,
      }),
      ...points.map(([, north, east, isDirect, margin_db]) =>
        this.L.circleMarker([north, east], {
          ...common,
          color: colourOf(toneOf(isDirect, margin_db)),
          radius: isDirect ? 3.5 : 2.5,
          weight: 1,
          fillOpacity: isDirect ? 0.9 : 0,
        }),
      ),
    ];
  }

  /** @param {PastStation} station @param {[number, number]} point @param {string} chosen */
  stationMarker(station, point, chosen) {
    const isChosen = station.station === chosen;
    const label = html("span", "label", station.station);
    const content = html("span", isChosen ? "chosen" : chosen && "faint", pinOf(station), label);
    const title = `${station.station}, ${kindOf(station.symbol).name}`;
    this.labels[isChosen ? "unshift" : "push"]({ point, label });
    return marker(this.L, point, content, {
      interactive: true,
      title,
      zIndexOffset: isChosen ? 1000 : 0,
    }).on("click", () => this.choose(isChosen ? "" : station.station));
  }

  /** @param {PastStation[]} stations @param {Track[]} tracks @param {string} chosen @param {[number, number] | null} home */
  draw(stations, tracks, chosen, home) {
    const style = getComputedStyle(document.documentElement);
    const colours = new Map(
      ["good", "fair", "bad", "sent", "quiet"].map((tone) => [
        tone,
        style.getPropertyValue(`--${tone}`),
      ]),
    );
    this.labels = [];
    this.layer.remove();
    this.layer = this.L.layerGroup([
      ...tracks.flatMap((track) => this.trackShapes(track, (tone) => colours.get(tone) ?? "")),
      ...(home ? [marker(this.L, home, html("span", "home"), { zIndexOffset: 500 })] : []),
      ...stations.flatMap((station) => {
        const point = pointOf(station);
        return point ? [this.stationMarker(station, point, chosen)] : [];
      }),
    ]).addTo(this.map);
    this.thinLabels();
  }

  /** Hides each name that would cover another. */
  thinLabels() {
    const seen = this.map.getBounds();
    /** @type {Leaflet[]} */
    const taken = [];
    for (const { point, label } of this.labels) {
      const { x, y } = this.map.latLngToContainerPoint(point);
      const width = LABEL.offset_px + LABEL.letter_px * (label.textContent ?? "").length;
      const box = this.L.bounds([x, y], [x + width, y + LABEL.height_px]);
      label.hidden = !seen.contains(point) || taken.some((other) => other.intersects(box));
      if (!label.hidden) taken.push(box);
    }
  }
}
