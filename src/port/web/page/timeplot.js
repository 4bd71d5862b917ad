// A plot over hours or days, with one column for each step of time.
import { svg } from "./dom.js";
import { fixed } from "./format.js";
import { levelsAround } from "./signal.js";

const INSET = { left: 38, right: 8, top: 24, bottom: 22 };
const HEIGHT = 164;
const TICK_GAP_PX = 64;
const TICK_STEPS_S = [
  600,
  1800,
  3600,
  3 * 3600,
  6 * 3600,
  12 * 3600,
  86400,
  2 * 86400,
  7 * 86400,
  30 * 86400,
  91 * 86400,
  365 * 86400,
];

/**
 * `skew_s` is how far the browser's clock is ahead of the daemon's.
 * @typedef {{from: number, to: number, step_s: number, skew_s: number, width: number}} Span
 * A column has a line through `value`, and a bar for each of `bars`.
 * @typedef {{time: number, value?: number | null, bars?: [low: number, high: number, classes: string][]}} Column
 */

/** @type {(time: number, hasDay: boolean, hasClock: boolean) => string} */
export function moment(time, hasDay, hasClock) {
  const date = new Date(time * 1000);
  const day = date.toLocaleDateString("en-GB", { day: "numeric", month: "short" });
  return [hasDay && day, hasClock && date.toTimeString().slice(0, 5)].filter(Boolean).join(" ");
}

/** @type {(span: Span, x: (time: number) => number) => SVGElement[]} */
function ticks({ from, to, skew_s, width }, x) {
  const least_s = ((to - from) * TICK_GAP_PX) / (width - INSET.left);
  const step_s = TICK_STEPS_S.find((each) => each >= least_s) ?? least_s;
  const shift_s = skew_s - new Date().getTimezoneOffset() * 60;
  const drawn = [];
  for (
    let local = Math.ceil((from + shift_s) / step_s) * step_s;
    local - shift_s <= to;
    local += step_s
  ) {
    const [at, isMidnight] = [x(local - shift_s), local % 86400 === 0];
    const text = moment(
      local - shift_s + skew_s + (isMidnight ? 7200 : 1),
      isMidnight,
      !isMidnight,
    );
    drawn.push(
      svg("line", { class: "grid", x1: at, x2: at, y1: INSET.top, y2: HEIGHT - INSET.bottom + 3 }),
      svg(
        "text",
        { x: at, y: HEIGHT - 6, "text-anchor": at > width - 20 ? "end" : "middle" },
        text,
      ),
    );
  }
  return drawn;
}

/** @type {(span: Span, columns: Column[], x: (time: number) => number, y: (value: number) => number) => SVGElement[]} */
function line({ step_s }, columns, x, y) {
  const known = columns.flatMap(({ time, value }) =>
    typeof value === "number" ? [{ time, value }] : [],
  );
  const longestGap_s = Math.max(3 * step_s, 1800);
  const d = known.map(({ time, value }, index) => {
    const isJoined = index > 0 && time - known[index - 1].time <= longestGap_s;
    return `${isJoined ? "L" : "M"}${x(time + step_s / 2).toFixed(1)} ${y(value).toFixed(1)}h0`;
  });
  return [svg("path", { class: "curve", d: d.join("") })];
}

/**
 * Null if there is nothing to draw. `levels` are its grid lines, by default round ones.
 * @type {(span: Span, title: string, summary: string, columns: Column[], levels?: number[]) => SVGElement | null}
 */
export function timePlot(span, title, summary, columns, levels = undefined) {
  const values = columns
    .flatMap(({ value, bars = [] }) => [
      value ?? NaN,
      ...bars.flatMap(([low, high]) => [low, high]),
    ])
    .filter(Number.isFinite);
  if (values.length === 0 && !levels) return null;
  const { from, to, step_s, width } = span;
  const marks = levels ?? levelsAround(values);
  const [low, high] = [marks[0], marks[marks.length - 1]];
  const right = width - INSET.right;
  /** @param {number} time */
  const x = (time) =>
    INSET.left + Math.min(1, Math.max(0, (time - from) / (to - from))) * (right - INSET.left);
  /** @param {number} value */
  const y = (value) =>
    INSET.top + ((high - value) / (high - low)) * (HEIGHT - INSET.top - INSET.bottom);
  return svg(
    "svg",
    { class: "timeplot", width, height: HEIGHT, role: "img", "aria-label": `${title}: ${summary}` },
    svg("text", { class: "title", x: 0, y: 13 }, title),
    svg("text", { x: right, y: 13, "text-anchor": "end" }, summary),
    ...marks.flatMap((level) => [
      svg("line", { class: "grid", x1: INSET.left, x2: right, y1: y(level), y2: y(level) }),
      svg(
        "text",
        { x: INSET.left - 7, y: y(level) + 4, "text-anchor": "end" },
        fixed(level, high - low < 4 ? 2 : 0),
      ),
    ]),
    ...ticks(span, x),
    ...columns.flatMap(({ time, bars = [] }) =>
      bars.map(([bottom, top, classes]) =>
        svg("rect", {
          class: classes,
          x: x(time),
          y: y(top),
          width: x(time + step_s) - x(time),
          height: y(bottom) - y(top),
        }),
      ),
    ),
    ...line(span, columns, x, y),
  );
}
