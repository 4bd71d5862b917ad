// Two tables of who this station is linked with: arq peers, and AX.25 connections.
import { byId, fill, html } from "./dom.js";
import { counted, duration, fixed, listed, measured, routable, signed, size } from "./format.js";

/** Above this share of retries, a path is worth improving. */
const FAIR_RETRIES = 0.1;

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
  const tone = { connected: "good", heard: "quiet", gone: "bad" }[state] ?? "fair";
  return html("span", `tag ${tone}`, state);
}

/** @param {Peer} peer */
function retries({ packets, retries, undelivered }) {
  const share = packets > 0 ? `${fixed((100 * retries) / packets)} %` : "–";
  return [
    html("span", retries > FAIR_RETRIES * packets ? "fair" : "", share),
    below(undelivered > 0 && `${undelivered} lost`, "bad"),
  ];
}

/** @type {Column<Peer & {radio: string | false}>[]} */
const peerColumns = [
  [
    "Station",
    ({ station, state, radio, addresses }) => [
      html("strong", "", station),
      " ",
      stateTag(state),
      below(listed(radio, ...routable(addresses).filter((address) => address !== station))),
    ],
  ],
  [
    "Signal",
    (peer) => [measured(peer.rssi_dbm, "dBm"), below(measured(peer.snr_db, "dB", signed))],
    "wide",
  ],
  ["To it", (peer) => [`${size(peer.send_bytes_s)}/s`, below(size(peer.sent_bytes))]],
  ["From it", (peer) => [`${size(peer.receive_bytes_s)}/s`, below(size(peer.received_bytes))]],
  ["Retries", retries],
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
    ({ retries, recent_retries_percent: percent }) => [
      percent === null
        ? "–"
        : html("span", percent > 100 * FAIR_RETRIES ? "fair" : "", `${percent} %`),
      below(retries > 0 && `${retries} in all`),
    ],
  ],
];

/**
 * Rates fade and waits grow without any news from the daemon.
 * @param {Status} status
 */
export function isAnyLinkBusy({ radios }) {
  const peers = radios.flatMap((radio) => radio.peers ?? []);
  return peers.some((peer) => peer.send_bytes_s + peer.receive_bytes_s > 0);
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
