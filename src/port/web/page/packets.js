// Packets as they pass, newest first. Each opens to show its bytes.
import { byId, html } from "./dom.js";
import {
  coordinates, counted, fixed, inWords, listed, measured, megahertz, signed,
} from "./format.js";

const SHOWN_PACKETS = 256;

/**
 * Rows that wait while the list is paused.
 * @type {HTMLElement[]}
 */
let held = [];
let isPaused = false;
let today = "";

/**
 * The addresses, and what follows them. Some links' text starts with its own header.
 * @type {(packet: Packet) => [string, string]}
 */
function headerAndBody({ from, to, text }) {
  const body = text ?? "";
  if (from === null) return ["", body];
  const ownHeader = /^\w[^: ]*/.exec(body)?.[0] ?? "";
  if (ownHeader.toUpperCase().includes(from.toUpperCase()))
    return [ownHeader, body.slice(ownHeader.length)];
  return [to ? `${from}>${to}` : from, body && `:${body}`];
}

/** @param {Packet} packet */
function decoded(packet) {
  const [header, body] = headerAndBody(packet);
  if (!header && !body && !packet.remark) return null;
  const { latitude_deg, longitude_deg } = packet;
  const place =
    latitude_deg !== null && longitude_deg !== null && coordinates(latitude_deg, longitude_deg);
  return html(
    "code",
    "",
    header && html("strong", "", header),
    body,
    packet.text_cut_bytes > 0 &&
      html("span", "quiet", `… (${counted(packet.text_cut_bytes, "byte")} more)`),
    " ",
    place && html("span", "quiet place", place, " "),
    packet.remark && html("span", "quiet", packet.remark),
  );
}

/**
 * With its date, unless that is today's.
 * @param {HTMLTimeElement} element
 */
function showTime(element) {
  const date = new Date(element.dateTime);
  const day = date.toLocaleDateString("en", { month: "short", day: "numeric" });
  const clock = date.toTimeString().slice(0, 8);
  element.textContent = date.toDateString() === today ? clock : `${day} ${clock}`;
}

/** @param {Packet} packet */
function timeOf(packet) {
  const element = /** @type {HTMLTimeElement} */ (html("time", "quiet"));
  element.dateTime = new Date(packet.time * 1000).toISOString();
  showTime(element);
  return element;
}

function followDate() {
  if (today === new Date().toDateString()) return;
  today = new Date().toDateString();
  for (const part of [byId("packet-list"), ...held]) part.querySelectorAll("time").forEach(showTime);
}

/** @type {(packet: Packet, namesRadio: boolean) => HTMLElement} */
export function packetRow(packet, namesRadio) {
  const isSent = packet.direction === "tx";
  const bytes = (packet.hex ?? "").replace(/..(?!$)/g, "$& ");
  const signal = listed(
    namesRadio && packet.radio,
    packet.adaptive && `SF${packet.spreading_factor}`,
    packet.downlink ? "from an i-gate" : packet.relayed && "relayed",
    packet.rssi_dbm !== null && measured(packet.rssi_dbm, "dBm"),
    packet.snr_db !== null && measured(packet.snr_db, "dB", signed),
  );
  const facts = listed(
    packet.link,
    counted(packet.length, "byte"),
    `${fixed(packet.airtime_us / 1000)} ms on the air`,
    megahertz(packet.frequency_hz),
    `SF${packet.spreading_factor} at ${packet.bandwidth_hz / 1000} kHz`,
    packet.frequency_error_hz !== null && `off by ${signed(packet.frequency_error_hz)} Hz`,
  );
  return html(
    "details",
    "packet",
    html(
      "summary",
      "",
      timeOf(packet),
      html("span", `tag ${isSent ? "sent" : "good"}`, isSent ? "TX" : "RX"),
      decoded(packet) ?? html("code", "", bytes),
      html(
        "span",
        "heard quiet",
        packet.dropped && html("span", "tag fair", inWords(packet.dropped)),
        " ",
        signal,
      ),
    ),
    html("div", "", html("p", "quiet", facts), html("code", "", bytes)),
  );
}

function release() {
  const list = byId("packet-list");
  if (!isPaused) {
    list.prepend(...held.reverse());
    held = [];
    while (list.children.length > SHOWN_PACKETS) list.lastChild?.remove();
  }
  byId("pause").setAttribute("aria-pressed", String(isPaused));
  byId("pause").textContent = isPaused
    ? listed("Paused", held.length > 0 && `${held.length} new`)
    : "Pause";
}

export function offerPause() {
  byId("pause").onclick = () => {
    isPaused = !isPaused;
    release();
  };
}

/** @type {(packets: Packet[], status: Status) => void} */
export function addPackets(packets, status) {
  followDate();
  held = [...held, ...packets.map((packet) => packetRow(packet, status.radios.length > 1))].slice(
    -SHOWN_PACKETS,
  );
  release();
}
