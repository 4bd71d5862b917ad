// The history screen: a station's signal, the channel's use and its noise over days, and a search.
import { fill, html } from "./dom.js";
import { counted, fixed, listed, roundUp, signed } from "./format.js";
import {
  addressOfChoice,
  choiceOf,
  Follower,
  historyPort,
  periodButtons,
  periodOf_s,
  showPeriod,
} from "./past.js";
import { endSearch, searchCard, startSearch } from "./search.js";
import { timePlot } from "./timeplot.js";

/**
 * @typedef {{time: number, packets: number, rssi_dbm: number | null, least_rssi_dbm: number, most_rssi_dbm: number, snr_db: number | null}} SignalStep
 * @typedef {{time: number, radio: string, heard_s: number, sent_s: number, noise_dbm: number | null}} ChannelStep
 * @typedef {{time: number, step_s: number, skew_s: number, signal: SignalStep[], channel: ChannelStep[], stations: import("./past.js").PastStation[]}} Plots
 * @typedef {import("./timeplot.js").Span} Span
 */

let choice = choiceOf("");
/** @type {Status} */
let status;
/** @type {Plots | null} */
let plots = null;

/** @param {Partial<import("./past.js").Choice>} change */
function choose(change) {
  location.hash = addressOfChoice("history", { ...choice, ...change });
}

const parts = {
  periods: periodButtons((period) => choose({ period })),
  station: /** @type {HTMLSelectElement} */ (html("select", "")),
  error: html("p", "error"),
  signalTitle: html("h2", ""),
  signal: html("div", "signal-plots"),
  channel: html("div", "channel-plots"),
};

/** @param {number[]} values */
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @type {(values: (number | null)[]) => number | null} */
function median(values) {
  const known = values.flatMap((value) => value ?? []).sort((a, b) => a - b);
  return known[known.length >> 1] ?? null;
}

/** @type {(span: Span, steps: SignalStep[]) => import("./dom.js").Child[]} */
function signalPlots(span, steps) {
  if (!choice.station) return [html("p", "quiet", "Choose a station to see its signal.")];
  const measured = steps.filter(({ rssi_dbm }) => rssi_dbm !== null);
  if (measured.length === 0)
    return [html("p", "quiet", "No signal of it was measured directly in this period.")];
  const packets = counted(sum(steps.map((step) => step.packets)), "packet");
  return [
    timePlot(
      span,
      "RSSI, dBm",
      listed(`median ${fixed(median(measured.map((step) => step.rssi_dbm)))}`, packets),
      measured.map((step) => ({
        time: step.time,
        value: step.rssi_dbm,
        bars: [[step.least_rssi_dbm, step.most_rssi_dbm, "spread"]],
      })),
    ),
    timePlot(
      span,
      "SNR, dB",
      `median ${signed(median(measured.map((step) => step.snr_db)))}`,
      measured.map(({ time, snr_db }) => ({ time, value: snr_db })),
    ),
  ];
}

/** @type {(span: Span, steps: ChannelStep[]) => SVGElement | null} */
function usePlot(span, steps) {
  const shares = steps.map(({ time, heard_s, sent_s }) => ({
    time,
    sent: (100 * sent_s) / span.step_s,
    all: (100 * (sent_s + heard_s)) / span.step_s,
  }));
  const top = roundUp(Math.min(100, Math.max(1, ...shares.map(({ all }) => all))));
  /** @param {"heard_s" | "sent_s"} member */
  const share = (member) =>
    fixed((100 * sum(steps.map((step) => step[member]))) / (span.to - span.from), 1);
  return timePlot(
    span,
    "Channel use, %",
    `heard ${share("heard_s")}% · sent ${share("sent_s")}%`,
    shares.map(({ time, sent, all }) => ({
      time,
      bars: [
        [0, Math.min(top, sent), "sent"],
        [Math.min(top, sent), Math.min(top, all), "good"],
      ],
    })),
    [0, 1, 2, 3, 4, 5].map((fifth) => (fifth * top) / 5),
  );
}

/** @type {(span: Span, channel: ChannelStep[]) => import("./dom.js").Child[]} */
function channelPlots(span, channel) {
  const radios = new Set([
    ...status.radios.map(({ name }) => name),
    ...channel.map(({ radio }) => radio),
  ]);
  return [...radios].flatMap((name) => {
    const steps = channel.filter(({ radio }) => radio === name);
    return [
      radios.size > 1 && html("h3", "", name),
      usePlot(span, steps),
      timePlot(
        span,
        "Noise floor, dBm",
        `median ${fixed(median(steps.map((step) => step.noise_dbm)))}`,
        steps.map(({ time, noise_dbm }) => ({ time, value: noise_dbm })),
      ) ??
        html("p", "quiet", "No noise floor was measured. A HAT measures it, and a Wio-E5 cannot."),
    ];
  });
}

/** @param {Plots} plots */
function offerStations({ stations }) {
  const names = new Set(
    [choice.station, ...stations.map(({ station }) => station)].filter(Boolean),
  );
  const sorted = [...names].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  fill(
    parts.station,
    new Option("All stations", ""),
    ...sorted.map((name) => new Option(name, name)),
  );
  parts.station.value = choice.station;
}

function draw() {
  const width = parts.channel.clientWidth;
  if (!plots || width === 0) return;
  const { time, step_s, skew_s } = plots;
  const span = { from: time - periodOf_s(choice, status), to: time, step_s, skew_s, width };
  fill(parts.signalTitle, choice.station ? `Signal of ${choice.station}` : "Signal");
  fill(parts.signal, ...signalPlots(span, plots.signal));
  fill(parts.channel, ...channelPlots(span, plots.channel));
}

const follower = new Follower("plots", ({ ok, error, data }) => {
  fill(parts.error, error);
  if (!ok) return;
  plots = /** @type {Plots} */ ({ ...data, skew_s: Date.now() / 1000 - data.time });
  offerStations(plots);
  draw();
});

/** @param {HTMLElement} root */
function build(root) {
  parts.station.setAttribute("aria-label", "Station");
  parts.station.onchange = () => choose({ station: parts.station.value });
  parts.error.setAttribute("role", "alert");
  root.append(
    html("div", "controls", parts.periods, parts.station),
    parts.error,
    html(
      "div",
      "plots",
      html("section", "card", html("header", "", parts.signalTitle), parts.signal),
      html("section", "card", html("header", "", html("h2", "", "Channel")), parts.channel),
    ),
    searchCard(),
  );
  addEventListener("resize", draw);
}

/** @type {import("./screens.js").Screen} */
export const historyScreen = {
  name: "history",
  title: "History",
  isOffered: (now) => Boolean(historyPort(now)),
  open(root, argument, now) {
    [choice, status] = [choiceOf(argument), now];
    if (!root.hasChildNodes()) build(root);
    showPeriod(parts.periods, choice);
    follower.ask(choice, status);
    startSearch(choice, status);
  },
  update(now) {
    status = now;
    follower.update(choice, status);
  },
  close: endSearch,
};
