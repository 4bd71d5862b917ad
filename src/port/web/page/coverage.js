// What is drawn on the map: each station, and its track, in the colour of its signal.
import { marker, pointOf } from "./basemap.js";
import { html } from "./dom.js";
import { marginTone } from "./heard.js";
import { kindOf, pin } from "./kinds.js";

const LEAST_TRIP_GAP_S = 3600;
const PIN_PX = 26;
const LETTER_PX = 8;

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
    this.canvas = L.canvas({ padding: 0.5, tolerance: 10 });
    this.layer = L.layerGroup();
    this.pins = L.layerGroup();
    /** @type {PastStation[]} The chosen one first, and then the one heard last. */
    this.placed = [];
    this.chosen = "";
    map.on("moveend", () => this.drawPins());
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

  /** @param {PastStation} station @param {Leaflet} shape */
  pressable({ station }, shape) {
    return shape.on("click", () => this.choose(station === this.chosen ? "" : station));
  }

  /** @param {PastStation} station @param {(tone: string) => string} colourOf */
  dot(station, colourOf) {
    const isDirect = station.direct_time !== null;
    const color = colourOf(toneOf(isDirect, station.margin_db));
    const style = {
      renderer: this.canvas,
      color,
      radius: 5,
      weight: 1.5,
      fillOpacity: isDirect ? 0.7 : 0,
    };
    return this.pressable(station, this.L.circleMarker(pointOf(station), style));
  }

  /** @param {PastStation[]} stations @param {Track[]} tracks @param {string} chosen @param {[number, number] | null} home */
  draw(stations, tracks, chosen, home) {
    const style = getComputedStyle(document.documentElement);
    const tones = ["good", "fair", "bad", "sent", "quiet"];
    const colours = new Map(tones.map((tone) => [tone, style.getPropertyValue(`--${tone}`)]));
    const colourOf = (/** @type {string} */ tone) => colours.get(tone) ?? "";
    this.chosen = chosen;
    this.placed = stations
      .filter(pointOf)
      .sort((a, b) => Number(b.station === chosen) - Number(a.station === chosen));
    this.layer.remove();
    this.layer = this.L.layerGroup([
      ...tracks.flatMap((track) => this.trackShapes(track, colourOf)),
      ...(chosen ? [] : this.placed.map((station) => this.dot(station, colourOf))),
      ...(home ? [marker(this.L, home, html("span", "home"), { zIndexOffset: 500 })] : []),
    ]).addTo(this.map);
    this.drawPins();
  }

  /** @param {PastStation} station @param {boolean} hasLabel */
  pinMarker(station, hasLabel) {
    const emphasis = station.station === this.chosen ? "chosen" : this.chosen && "faint";
    const content = html(
      "span",
      emphasis,
      pinOf(station),
      hasLabel && html("span", "label", station.station),
    );
    const title = `${station.station}, ${kindOf(station.symbol).name}`;
    return this.pressable(
      station,
      marker(this.L, pointOf(station), content, { interactive: true, title }),
    );
  }

  /** A station gets its picture, and then its name, where they cover no other. Else it is a dot. */
  drawPins() {
    const seen = this.map.getBounds();
    /** @type {Leaflet[]} */
    const taken = [];
    /** @type {(station: PastStation, width_px: number) => boolean} */
    const takeRoom = (station, width_px) => {
      const corner = this.map.latLngToContainerPoint(pointOf(station));
      const box = this.L.bounds(corner, corner.add([width_px, PIN_PX]));
      return !taken.some((other) => other.intersects(box)) && taken.push(box) > 0;
    };
    const pins = this.placed.flatMap((station) => {
      if (!seen.contains(pointOf(station))) return [];
      const hasLabel = takeRoom(station, PIN_PX + LETTER_PX * station.station.length);
      return hasLabel || takeRoom(station, PIN_PX) ? [this.pinMarker(station, hasLabel)] : [];
    });
    this.pins.remove();
    this.pins = this.L.layerGroup(pins).addTo(this.map);
  }
}
