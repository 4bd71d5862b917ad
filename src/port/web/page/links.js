// Two tables of who this station is linked with: arq peers, and AX.25 connections.
import { byId, fill, html } from "./dom.js";
import { counted, duration, listed, measured, routable, signed, size } from "./format.js";

/** Above this share of retries, a path is worth improving. */
const FAIR_RETRIES_PERCENT = 10;
const LATE_ANSWER_S = 3;
const IDLE_PEER_S = 30;

/**
 * A heading, the cell's content, and "wide" if a phone has no room for it.
 * @template Row
 * @typedef {[string, (row: Row) => import("./dom.js").Child[], string?]} Column
 */

/** @type {<Row>(id: string, columns: Column<Row>[], rows: Row[]) => void} */
function showTable(id, columns, rows) {
  const [head, body] = byId(id).querySelectorAll("thead, tbody");
  /** @param {(typeof rows)[0]} row */
  const cells = (row) => columns.map(([, cell, classes = ""]) => html("td", classes, ...cell(row)));
  byId(id).hidden = rows.length === 0;
  const headings = columns.map(([title, , classes = ""]) => html("th", classes, title));
  fill(head, html("tr", "", ...headings));
  fill(body, ...rows.map((row) => html("tr", "", ...cells(row))));
}

/** @type {(text: string | false, tone?: string) => HTMLElement} */
const below = (text, tone = "") => html("span", "quiet", html("span", tone, text));

/** @param {string} state */
function stateTag(state) {
  const tone = { connected: "good", heard: "quiet", idle: "quiet", gone: "bad" }[state] ?? "fair";
  return html("span", `tag ${tone}`, state);
}

/** @param {number | null} percent */
function recentRetries(percent) {
  if (percent === null) return "–";
  return html("span", percent > FAIR_RETRIES_PERCENT ? "fair" : "", `${percent} %`);
}

/**
 * An idle link sends nothing, so a peer is known to be there only for a while.
 * @param {Peer} peer
 */
function standing({ state, age_s, unanswered_s }) {
  const isLate = unanswered_s !== null && unanswered_s >= LATE_ANSWER_S;
  const isIdle = age_s !== null && age_s >= IDLE_PEER_S;
  return [
    stateTag(state !== "connected" ? state : isLate ? "silent" : isIdle ? "idle" : state),
    below(isLate && `no answer for ${duration(unanswered_s)}`, "bad"),
    below(age_s !== null && (isLate || isIdle) && `last heard ${duration(age_s)} ago`),
  ];
}

/** @param {Peer} peer */
function rate({ spreading_factor, bandwidth_khz, margin_db = null }) {
  return listed(
    !!spreading_factor && `SF${spreading_factor} at ${bandwidth_khz} kHz`,
    margin_db !== null && `margin ${measured(margin_db, "dB", signed, 1)}`,
  );
}

/** @type {Column<Peer & {radio: string | false}>[]} */
const peerColumns = [
  [
    "Station",
    (peer) => [
      html("strong", "", peer.station),
      " ",
      ...standing(peer),
      below(rate(peer)),
      below(listed(peer.radio, ...routable(peer.addresses).filter((its) => its !== peer.station))),
    ],
  ],
  [
    "Signal",
    (peer) => [measured(peer.rssi_dbm, "dBm"), below(measured(peer.snr_db, "dB", signed))],
    "wide",
  ],
  ["To it", (peer) => [`${size(peer.send_bytes_s)}/s`, below(size(peer.sent_bytes))]],
  ["From it", (peer) => [`${size(peer.receive_bytes_s)}/s`, below(size(peer.received_bytes))]],
  [
    "Retries",
    ({ recent_retries_percent, undelivered }) => [
      recentRetries(recent_retries_percent),
      below(undelivered > 0 && `${undelivered} lost`, "bad"),
    ],
  ],
];

/** @param {Connection} connection */
function route({ local, remote, via, direction, state, busy, peer_busy }) {
  const path = via.length > 0 && `via ${via.join(", ")}`;
  const brake = busy ? "our program is not reading" : peer_busy && "the other end is busy";
  return [
    html("strong", "", remote),
    " ",
    stateTag(state),
    below(listed(direction === "in" ? `called ${local}` : `called by ${local}`, path, brake)),
  ];
}

/** @type {Column<Connection>[]} */
const connectionColumns = [
  ["Station", route],
  ["For", (connection) => [duration(connection.age_s)], "wide"],
  [
    "To it",
    ({ sent_bytes, send_bytes_s, outstanding_frames }) => [
      `${size(send_bytes_s)}/s`,
      below(size(sent_bytes)),
      below(outstanding_frames > 0 && `+${counted(outstanding_frames, "frame")}`),
    ],
  ],
  [
    "From it",
    ({ receive_bytes_s, received_bytes }) => [
      `${size(receive_bytes_s)}/s`,
      below(size(received_bytes)),
    ],
  ],
  [
    "Retries",
    ({ retries, recent_retries_percent }) => [
      recentRetries(recent_retries_percent),
      below(retries > 0 && `${retries} in all`),
    ],
  ],
];

/**
 * Rates fade and waits grow without any news from the daemon.
 * @param {Status} status
 */
export function isAnyLinkBusy({ radios, ports }) {
  const peers = radios.flatMap((radio) => radio.peers ?? []);
  const links = [...peers, ...ports.flatMap((port) => port.connections ?? [])];
  return (
    links.some((link) => link.recent_retries_percent !== null || link.receive_bytes_s > 0) ||
    peers.some(({ state, unanswered_s }) => state !== "gone" && unanswered_s !== null)
  );
}

/** @param {View} view */
export function showPeers({ status: { radios } }) {
  const peers = radios.flatMap(({ name, peers = [] }) =>
    peers.map((peer) => ({ ...peer, radio: radios.length > 1 && name })),
  );
  peers.sort((a, b) => a.station.localeCompare(b.station, "en", { numeric: true }));
  showTable("peers", peerColumns, peers);
}

/** @param {View} view */
export function showConnections({ status }) {
  const connections = status.ports.flatMap((port) => port.connections ?? []);
  showTable("connections", connectionColumns, connections);
}
