// One card for each radio.
import { bar, byId, fill, html } from "./dom.js";
import { counted, fixed, listed, measured, megahertz } from "./format.js";

/** Drops that any busy channel has. The others point at something to put right. */
const EVERYDAY_DROPS = ["not_for_us", "duplicate", "not_heard", "malformed", "uncorrectable"];

/** @param {string} reason */
export function dropInWords(reason) {
  return reason.replace(/_/g, " ");
}

/** @param {Radio} radio */
function tuning({ rf, send_rf, listen_rf }) {
  const main = listen_rf ?? send_rf ?? rf;
  const isSplit = send_rf && send_rf.frequency_hz !== main.frequency_hz;
  const note = isSplit
    ? `sends on ${megahertz(send_rf.frequency_hz)}`
    : !send_rf
      ? "listens only"
      : !listen_rf && "sends only";
  const modulation = listed(
    `SF${main.spreading_factor}`,
    `${main.bandwidth_hz / 1000} kHz`,
    `4:${main.coding_rate}`,
    `sync 0x${main.sync_word.toString(16).padStart(2, "0")}`,
    send_rf && measured(send_rf.power_dbm, "dBm"),
  );
  return [
    html("p", "tuning", megahertz(main.frequency_hz), " ", html("span", "quiet", note)),
    html("p", "", modulation),
  ];
}

/** @type {(label: string, value: string, share: number) => HTMLElement} */
function gauge(label, value, share) {
  const tone = share >= 0.98 ? "bad" : share >= 0.75 ? "fair" : "good";
  return html("div", "gauge", html("p", "", html("span", "quiet", label), value), bar(share, tone));
}

/** @param {Radio} radio */
function gauges({ airtime, queue }) {
  const limit_percent = airtime.duty_cycle_percent || 100;
  const used = `${fixed(airtime.last_hour_percent, 2)} %`;
  return [
    gauge(
      "Airtime, last hour",
      limit_percent < 100 ? `${used} of ${limit_percent} % allowed` : `${used}, no limit`,
      airtime.last_hour_percent / limit_percent,
    ),
    gauge("Queue", `${queue.length} of ${queue.limit}`, queue.length / queue.limit),
  ];
}

/** @type {(label: string, value: string, tone?: string) => HTMLElement} */
function count(label, value, tone = "") {
  return html("p", "count", html("span", "quiet", label), html("span", tone, value));
}

/** @param {Radio} radio */
function counts({ counters, drops, outages, noise_floor_dbm }) {
  const dropped = Object.entries(drops).filter(([, total]) => total > 0);
  return html(
    "div",
    "counts",
    count("Received", counted(counters.received, "packet")),
    count("Sent", counted(counters.sent, "packet")),
    dropped.length === 0 && count("Dropped", "none"),
    ...dropped.map(([reason, total]) =>
      count(
        `Dropped: ${dropInWords(reason)}`,
        total.toLocaleString("en"),
        EVERYDAY_DROPS.includes(reason) ? "" : "fair",
      ),
    ),
    outages > 0 && count("Outages", String(outages), "fair"),
    noise_floor_dbm !== null && count("Noise floor", measured(noise_floor_dbm, "dBm")),
  );
}

/** @param {Radio} radio */
function card(radio) {
  return html(
    "section",
    "card radio",
    html(
      "header",
      "",
      html("h2", "", radio.name, " ", html("span", "quiet", radio.link)),
      html("span", `pill ${radio.state === "up" ? "good" : "bad"}`, radio.state),
    ),
    ...tuning(radio),
    ...(radio.send_rf ? gauges(radio) : []),
    counts(radio),
    html(
      "p",
      "quiet",
      listed(`${radio.driver} ${radio.firmware ?? ""}`, !!radio.baud && `${radio.baud} baud`),
    ),
    html("p", "quiet", radio.device),
  );
}

/** @param {View} view */
export function showRadios({ status }) {
  fill(byId("radios"), ...status.radios.map(card));
}
