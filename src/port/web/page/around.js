// Distance and bearing of the stations whose position is known. North is up.
import { byId, fill, html, svg } from "./dom.js";
import { distance, roundUp } from "./format.js";
import { lacksFix, ownPlace } from "./heard.js";

const HALF = 170;
const RADIUS = 148;
const LEAST_RING_GAP = 34;
const LETTER = { width: 7.2, height: 13 };

/** @typedef {{x: number, y: number, width: number}} Box Its left end, on the baseline. */

/** @type {(radius: number, bearing_deg: number) => {x: number, y: number}} */
function polar(radius, bearing_deg) {
  const angle = (bearing_deg * Math.PI) / 180;
  return { x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
}

/**
 * By the square root, so that one distant balloon does not crowd the neighbours into a dot.
 * @type {(km: number, range_km: number) => number}
 */
const radiusOf = (km, range_km) => RADIUS * Math.sqrt(km / range_km);

/** @type {(range_km: number, taken: Box[]) => SVGElement[]} */
function rings(range_km, taken) {
  const drawn = [];
  let outer = Infinity;
  for (let km = range_km; radiusOf(km, range_km) >= LEAST_RING_GAP; km = roundUp(km * 0.35)) {
    const r = radiusOf(km, range_km);
    if (outer - r < LEAST_RING_GAP) continue;
    outer = r;
    const label = { x: 4, y: r - 8, width: distance(km).length * LETTER.width };
    taken.push(label);
    drawn.push(
      svg("circle", { class: "grid", r }),
      svg("text", { x: label.x, y: label.y }, distance(km)),
    );
  }
  return drawn;
}

function compassPoints() {
  return ["N", "E", "S", "W"].flatMap((letter, quarter) => {
    const [edge, { x, y }] = [polar(RADIUS, 90 * quarter), polar(RADIUS + 12, 90 * quarter)];
    return [
      svg("line", { class: "grid", x2: edge.x, y2: edge.y }),
      svg("text", { class: "point", x, y: y + 4, "text-anchor": "middle" }, letter),
    ];
  });
}

/**
 * The first free place beside a marker, if any.
 * @type {(name: string, x: number, y: number, taken: Box[]) => Box | undefined}
 */
function placeLabel(name, x, y, taken) {
  const width = name.length * LETTER.width;
  const [right, left] = [
    { x: x + 9, y: y + 4 },
    { x: x - 9 - width, y: y + 4 },
  ];
  const places = [
    ...(x >= 0 ? [right, left] : [left, right]),
    { x: x - width / 2, y: y - 10 },
    { x: x - width / 2, y: y + 18 },
  ];
  const free = places
    .map((place) => ({ ...place, width }))
    .filter((box) => box.x >= -HALF && box.x + width <= HALF)
    .find((box) =>
      taken.every(
        (other) =>
          Math.abs(other.y - box.y) >= LETTER.height ||
          other.x >= box.x + width ||
          box.x >= other.x + other.width,
      ),
    );
  if (free) taken.push(free);
  return free;
}

/** @type {(view: View) => SVGElement | null} */
function compass({ stations, followed }) {
  const placed = stations.flatMap((station) =>
    station.course ? [{ station, ...station.course }] : [],
  );
  if (placed.length === 0) return null;
  placed.sort((a, b) => Number(b.station === followed) - Number(a.station === followed));
  const range_km = roundUp(Math.max(0.1, ...placed.map(({ km }) => km)));
  const spots = placed.map(({ km, bearing_deg }) => polar(radiusOf(km, range_km), bearing_deg));
  const taken = [{ x: 0, y: 0 }, ...spots].map(({ x, y }) => ({ x: x - 5, y: y + 4, width: 10 }));
  const grid = rings(range_km, taken);

  const markers = placed.map(({ station, km, bearing_deg }, index) => {
    const { x, y } = spots[index];
    const label = placeLabel(station.name, x, y, taken);
    // Fitted to its box, since letters differ in width.
    const fitted = label && {
      x: label.x,
      y: label.y,
      textLength: label.width,
      lengthAdjust: "spacingAndGlyphs",
    };
    return svg(
      "g",
      { class: `marker ${station.hue} ${followed && followed !== station ? "faint" : ""}` },
      svg("title", {}, `${station.name}: ${distance(km)} at ${Math.round(bearing_deg) % 360}°`),
      svg("line", { x2: x, y2: y }),
      svg("circle", { cx: x, cy: y, r: 5.5 }),
      fitted ? svg("text", fitted, station.name) : null,
    );
  });
  return svg(
    "svg",
    {
      viewBox: `${-HALF} ${-HALF} ${2 * HALF} ${2 * HALF}`,
      role: "img",
      "aria-label": "Distance and bearing of stations",
    },
    svg("circle", { class: "disc", r: RADIUS }),
    ...grid,
    ...compassPoints(),
    ...markers,
    svg("circle", { class: "home", r: 4 }),
  );
}

/** @param {Status} status */
function centreInWords(status) {
  if (ownPlace(status) !== status.station) return "Measured from the GPS fix.";
  if (status.station.latitude_deg !== null)
    return lacksFix(status) && "Measured from the configured position, until the GPS has a fix.";
  return lacksFix(status)
    ? "The others appear here once the GPS has a fix."
    : "Set latitude and longitude under station in the configuration to see where the others are.";
}

/** @param {View} view */
export function showAround(view) {
  const hearsPositions = view.status.radios.some(({ heard }) =>
    heard.some((entry) => entry.latitude_deg !== null),
  );
  byId("around").hidden = !hearsPositions;
  fill(
    byId("compass"),
    ownPlace(view.status).latitude_deg !== null && compass(view),
    html("p", "quiet", centreInWords(view.status)),
  );
}
