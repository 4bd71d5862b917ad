// One card for each radio.
import { bar, byId, count, fill, html } from "./dom.js";
import { counted, fixed, inWords, listed, measured, megahertz } from "./format.js";

/** Drops that any busy channel has. The others point at something to put right. */
const EVERYDAY_DROPS = [
  ...["not_for_us", "duplicate", "not_heard", "malformed", "uncorrectable"],
  ...["ignored", "withdrawn", "congestion"],
];

/**
 * What differs between the two directions.
 * @param {Radio} radio
 */
function sendingNote({ send_rf, listen_rf }) {
  if (!send_rf || !listen_rf) return send_rf ? "sends only" : "listens only";
  const differences = listed(
    send_rf.frequency_hz !== listen_rf.frequency_hz && megahertz(send_rf.frequency_hz),
    send_rf.spreading_factor !== listen_rf.spreading_factor && `SF${send_rf.spreading_factor}`,
    send_rf.coding_rate !== listen_rf.coding_rate && `4:${send_rf.coding_rate}`,
  );
  return differences && `sends on ${differences}`;
}

/** @param {Radio} radio */
function tuning(radio) {
  const { rf, send_rf, listen_rf, max_power_dbm } = radio;
  const main = listen_rf ?? send_rf ?? rf;
  const modulation = listed(
    `SF${main.spreading_factor}`,
    `${main.bandwidth_hz / 1000} kHz`,
    `4:${main.coding_rate}`,
    `sync 0x${main.sync_word.toString(16).padStart(2, "0")}`,
    send_rf && measured(send_rf.power_dbm, "dBm") + (max_power_dbm === null ? "" : " max"),
  );
  const note = html("span", "quiet", radio.adaptive ? "adaptive, and calls at" : sendingNote(radio));
  return [html("p", "tuning", megahertz(main.frequency_hz), " ", note), html("p", "", modulation)];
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
    gauge("Queue", `${queue.places} of ${queue.limit}`, queue.places / queue.limit),
  ];
}

/** @param {Reservation} reservation */
function slots({ state, slots, held_slots, igate, slot }) {
  if (state === "idle") return count("Reserved slots", "none in use");
  if (held_slots !== undefined) return count("Reserved slots", `${held_slots} of ${slots}`);
  if (state === "holding") return count("Reserved slot", `${slot}, from ${igate}`);
  return count("Reserved slot", igate ? `asking ${igate}` : "no i-gate offers one");
}

/** @param {Radio} radio */
function counts({ counters, drops, outages, noise_floor_dbm, reservation }) {
  const dropped = Object.entries(drops).filter(([, total]) => total > 0);
  return html(
    "div",
    "counts",
    count("Received", counted(counters.received, "packet")),
    count("Sent", counted(counters.sent, "packet")),
    dropped.length === 0 && count("Dropped", "none"),
    ...dropped.map(([reason, total]) =>
      count(`Dropped: ${inWords(reason)}`, total, EVERYDAY_DROPS.includes(reason) ? "" : "fair"),
    ),
    outages > 0 && count("Outages", outages, "fair"),
    !!reservation && slots(reservation),
    noise_floor_dbm !== null && count("Noise floor", measured(noise_floor_dbm, "dBm")),
  );
}

/** @param {Radio} radio */
function hardware({ driver, firmware, board, baud, carrier_sense }) {
  return listed(
    `${board ?? driver} ${firmware ?? ""}`,
    !!baud && `${baud} baud`,
    carrier_sense && "carrier sense",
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
    html("p", "quiet", hardware(radio)),
    html("p", "quiet", radio.device),
  );
}

/** @param {View} view */
export function showRadios({ status }) {
  fill(byId("radios"), ...status.radios.map(card));
}
