// The large readout and the plots of RSSI, SNR and rate over time.
import { byId, fill, html, svg } from "./dom.js";
import { duration, fixed, measured, roundUp, signed } from "./format.js";
import { limit_db, margin_db, marginTone } from "./heard.js";
import { callingRate, ratesOf } from "./rates.js";
import { nameOf } from "./stations.js";

/** Seconds shown, and seconds between ticks. */
const SPANS = new Map([
  [120, 30],
  [900, 300],
  [3600, 900],
]);
const INSET = { left: 42, right: 8, top: 22, bottom: 6 };
const PLOT_HEIGHT = 132;
const LABEL_HEIGHT = 11;
const TIME_AXIS_HEIGHT = 16;

/**
 * @typedef {{view: View, lead: Station, span_s: number, width: number}} Frame
 * @typedef {(value: number) => number} Scale
 */

/**
 * Fitted to the first samples. After that only a press changes it, as someone may be aiming.
 * @type {number | null}
 */
let chosenSpan_s = null;

/** @param {() => void} redraw */
export function offerSpans(redraw) {
  for (const span_s of SPANS.keys()) {
    const button = html("button", "", duration(span_s));
    button.onclick = () => {
      chosenSpan_s = span_s;
      redraw();
    };
    byId("spans").append(button);
  }
}

/**
 * The shortest that shows every sample.
 * @param {View} view
 */
function fittingSpan_s({ stations, now }) {
  const oldest = Math.min(...stations.map(({ samples }) => samples[0]?.time ?? now));
  return [...SPANS.keys()].find((span_s) => now - oldest <= span_s) ?? Math.max(...SPANS.keys());
}

/** @type {(frame: Frame, station: Station, quantity: "rssi_dbm" | "snr_db") => number[][]} */
function pointsOf({ view, span_s }, station, quantity) {
  return station.samples.flatMap((sample) => {
    const [age_s, value] = [view.now - sample.time, sample[quantity]];
    return value === null || age_s > span_s ? [] : [[age_s, value]];
  });
}

/** @type {(label: string, figure: string, unit: string, tone?: string) => HTMLElement} */
function reading(label, figure, unit, tone = "") {
  return html(
    "div",
    "",
    html("p", "quiet", label),
    html("p", `figure ${tone}`, figure, html("small", "", unit)),
  );
}

/** @param {Frame} frame */
function readout(frame) {
  const { view, lead } = frame;
  const margin = margin_db(lead);
  const best = Math.max(...pointsOf(frame, lead, "rssi_dbm").map(([, value]) => value));
  const which = view.followed ? "Following" : lead.isDownlink ? "From an i-gate" : "Heard last";
  const when = `${which}, ${duration(view.now - lead.latest.time)} ago`;
  return [
    html("div", "", html("p", "quiet", when), nameOf(lead)),
    reading(
      Number.isFinite(best) ? `RSSI, best ${fixed(best)}` : "RSSI",
      fixed(lead.latest.rssi_dbm),
      "dBm",
    ),
    reading("SNR", signed(lead.latest.snr_db), "dB"),
    reading(
      lead.adaptive ? `Margin at SF${lead.adaptive.spreading_factor}` : "Margin",
      signed(margin, 1),
      "dB",
      lead.adaptive ? "" : marginTone(margin),
    ),
  ];
}

/**
 * Round values that enclose `values`, lowest first.
 * @param {number[]} values
 */
export function levelsAround(values) {
  const [least, most] = [Math.min(...values) - 1, Math.max(...values) + 1];
  const step = roundUp(Math.max(most - least, 6) / 4);
  const first = Math.floor(least / step);
  return Array.from(
    { length: Math.ceil(most / step) - first + 1 },
    (_, index) => (first + index) * step,
  );
}

/** @type {(frame: Frame) => Scale} */
function xOfAge({ span_s, width }) {
  return (age_s) => width - INSET.right - (age_s / span_s) * (width - INSET.left - INSET.right);
}

/** @type {(frame: Frame, station: Station, points: number[][], y: Scale) => SVGElement} */
function trace(frame, station, points, y) {
  const isLead = station === frame.lead;
  const places = points.map(([age_s, value]) => [xOfAge(frame)(age_s), y(value)]);
  const dotted = places.length * 12 < frame.width ? places : places.slice(-1);
  return svg(
    "g",
    { class: `trace ${station.hue} ${isLead ? "lead" : ""}` },
    svg("polyline", { points: places.join(" ") }),
    ...dotted.map(([cx, cy]) => svg("circle", { cx, cy, r: isLead ? 3 : 2 })),
  );
}

/** @type {(frame: Frame, top: number) => SVGElement} */
function limitBand({ view, lead, width }, top) {
  const [x1, x2] = [INSET.left, width - INSET.right];
  return svg(
    "g",
    { class: "limit" },
    svg("rect", { x: x1, y: top, width: x2 - x1, height: PLOT_HEIGHT - INSET.bottom - top }),
    svg("line", { x1, x2, y1: top, y2: top }),
    svg(
      "text",
      { x: x2, y: 12, "text-anchor": "end" },
      `demodulation limit ${measured(limit_db(lead, view.status), "dB", fixed, 1)}`,
    ),
  );
}

/**
 * The lead comes last, and so lies on top.
 * @param {Frame} frame
 */
function plotted({ view, lead }) {
  return view.followed ? [lead] : [...view.stations.filter((station) => station !== lead), lead];
}

/** @type {(levels: number[]) => Scale} */
function yOfLevel(levels) {
  const [low, high] = [levels[0], levels[levels.length - 1]];
  return (value) =>
    INSET.top + ((high - value) / (high - low)) * (PLOT_HEIGHT - INSET.top - INSET.bottom);
}

/**
 * @param {Frame} frame
 * @param {string} title
 * @param {[number, string][]} lines the height and the label of each
 * @param {...import("./dom.js").Child} content
 */
function chart({ width }, title, lines, ...content) {
  return svg(
    "svg",
    { width, height: PLOT_HEIGHT, role: "img", "aria-label": `${title} over time` },
    svg("text", { x: 0, y: 12 }, title),
    ...lines.flatMap(([y, label]) => [
      svg("line", { class: "grid", x1: INSET.left, x2: width - INSET.right, y1: y, y2: y }),
      svg("text", { x: INSET.left - 7, y: y + 4, "text-anchor": "end" }, label),
    ]),
    ...content,
  );
}

/** @type {(frame: Frame, title: string, quantity: "rssi_dbm" | "snr_db") => SVGElement | null} */
function plot(frame, title, quantity) {
  const { view, lead } = frame;
  const shown = plotted(frame);
  const series = shown.map((station) => pointsOf(frame, station, quantity));
  const values = [...series.flat().map(([, value]) => value), lead.latest[quantity] ?? NaN].filter(
    Number.isFinite,
  );
  if (values.length === 0) return null;

  const hasLimit = quantity === "snr_db";
  const limit = limit_db(lead, view.status);
  const levels = levelsAround(hasLimit ? [...values, limit] : values);
  const y = yOfLevel(levels);
  return chart(
    frame,
    title,
    levels.map((level) => [y(level), fixed(level)]),
    hasLimit && limitBand(frame, y(limit)),
    ...shown.map((station, index) => trace(frame, station, series[index], y)),
  );
}

/** @type {(frame: Frame, rates: import("./rates.js").Rate[]) => number[][]} */
function steps({ view, span_s }, rates) {
  return rates.flatMap(({ time, level }, index) => {
    const until = rates[index + 1]?.time ?? view.now;
    const ages_s = [Math.min(view.now - time, span_s), view.now - until];
    return ages_s[1] > span_s ? [] : ages_s.map((age_s) => [age_s, level]);
  });
}

/**
 * Faster is higher, and the calling rate is the floor.
 * @param {Frame} frame
 */
function ratePlot(frame) {
  const shown = plotted(frame).filter((station) => ratesOf(station).length > 0);
  if (shown.length === 0) return null;
  const radios = frame.view.status.radios.filter(({ adaptive }) => adaptive);
  const rates = [...radios.map(callingRate), ...shown.flatMap(ratesOf)];
  rates.sort((a, b) => a.level - b.level);
  const y = yOfLevel([rates[0].level, Math.max(rates[rates.length - 1].level, rates[0].level + 1)]);
  /** @type {[number, string][]} */
  const lines = [];
  for (const { level, name } of rates)
    if (lines.every(([other]) => other - y(level) >= LABEL_HEIGHT)) lines.push([y(level), name]);
  const traces = shown.map((each) => trace(frame, each, steps(frame, ratesOf(each)), y));
  for (const each of traces) each.classList.add("steps");
  return chart(frame, "Rate", lines, ...traces);
}

/** @param {Frame} frame */
function timeAxis(frame) {
  const axis = svg("svg", { width: frame.width, height: TIME_AXIS_HEIGHT, "aria-hidden": true });
  for (let age_s = 0; age_s <= frame.span_s; age_s += SPANS.get(frame.span_s) ?? Infinity) {
    const label = age_s === 0 ? "now" : `−${age_s % 60 ? `${age_s} s` : duration(age_s)}`;
    const anchor = age_s === 0 ? "end" : age_s === frame.span_s ? "start" : "middle";
    axis.append(svg("text", { x: xOfAge(frame)(age_s), y: 10, "text-anchor": anchor }, label));
  }
  return axis;
}

/**
 * A station with a measured signal goes before one that only a relay has passed on.
 * @type {(stations: Station[]) => Station | undefined}
 */
function heardLast(stations) {
  const newestFirst = [...stations].sort((a, b) => b.latest.time - a.latest.time);
  return newestFirst.find(({ latest }) => latest.rssi_dbm !== null) ?? newestFirst[0];
}

/** @param {View} view */
export function showSignal(view) {
  const span_s = chosenSpan_s ?? fittingSpan_s(view);
  if (view.stations.some(({ samples }) => samples.length > 0)) chosenSpan_s = span_s;
  [...SPANS.keys()].forEach((each, index) => {
    byId("spans").children[index].setAttribute("aria-pressed", String(each === span_s));
  });
  const lead = view.followed ?? heardLast(view.stations);
  if (!lead) {
    fill(byId("readout"));
    fill(byId("plots"));
    return;
  }
  const frame = { view, lead, span_s, width: byId("plots").clientWidth };
  const plots = [
    plot(frame, "RSSI, dBm", "rssi_dbm"),
    plot(frame, "SNR, dB", "snr_db"),
    ratePlot(frame),
  ];
  fill(byId("readout"), ...readout(frame));
  fill(
    byId("plots"),
    ...plots,
    plots.some(Boolean) ? timeAxis(frame) : html("p", "quiet", "No signal has been measured."),
  );
}
