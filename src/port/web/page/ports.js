// The ports: where clients find each, and what it has done.
import { byId, count, fill, html } from "./dom.js";
import { counted, duration, inWords, listed, routable, size } from "./format.js";

/** @param {{datagrams: number, bytes: number}} traffic */
const volume = ({ datagrams, bytes }) => listed(counted(datagrams, "datagram"), size(bytes));

/**
 * A row for each neighbour, by its callsign once that is known, with what lies beyond it.
 * @type {(routes: Route[], peers: Peer[]) => HTMLElement[]}
 */
function byNeighbour(routes, peers) {
  return [...new Set(routes.map(({ via }) => via))].map((neighbour) => {
    const peer = peers.find(({ addresses }) => addresses.includes(neighbour));
    const reached = routes.filter(({ via }) => via === neighbour);
    const networks = reached.map(({ network }) => network.replace(/(\.\d+)\/32$|\/128$/, "$1"));
    return count(`Through ${peer?.station ?? neighbour}`, networks.join(", "));
  });
}

/**
 * For each type: what stands beside its name, and then its rows.
 * @type {{[T in keyof PortTypes]: (port: Port & PortTypes[T], peers: Peer[]) =>
 *   [string | null, ...Row[]]}}
 * @typedef {HTMLElement | false} Row
 */
const describers = {
  agwpe: (port) => [
    port.listen,
    port.registered.length > 0 && count("Answers to", port.registered.join(", ")),
    count("Connections made", port.connections_made),
    port.connections_failed > 0 && count("Connections failed", port.connections_failed, "fair"),
  ],
  ip: (port, peers) => [
    listed(port.interface, ...routable(port.addresses), port.mtu > 0 && `MTU ${port.mtu}`),
    count("Received", volume(port.from_air)),
    count("Sent", volume(port.to_air)),
    count("Waiting", size(port.queued_bytes)),
    ...byNeighbour(port.routes, peers),
  ],
  digipeater: (port) => [
    listed(port.mode, !port.repeating && "stands by while APRS-IS is up"),
    count("Repeated", counted(port.repeated, "packet")),
    ...Object.entries(port.not_repeated).map(
      ([reason, total]) => total > 0 && count(`Not repeated: ${inWords(reason)}`, total),
    ),
  ],
  "aprs-is": (port) => [
    port.server,
    count("To the internet", counted(port.to_server.gated + (port.from_clients ?? 0), "packet")),
    port.to_server.server_down > 0 &&
      count("Lost while it was down", port.to_server.server_down, "fair"),
    count("To the air", counted(port.to_air.gated, "packet")),
    !!port.to_air.waiting && count("Waiting for the air", port.to_air.waiting),
    !!port.to_air.expired && count("Expired while waiting", port.to_air.expired, "fair"),
  ],
  history: (port) => [
    counted(port.days, "day"),
    port.oldest_age_s !== null && count("Goes back", duration(port.oldest_age_s)),
    count("Store", `${size(port.size_bytes)} of ${size(port.max_size_bytes)}`),
    port.lost_packets > 0 && count("Not stored", counted(port.lost_packets, "packet"), "fair"),
  ],
  files: (port) => [
    port.directory,
    count("Received", counted(port.received_files, "file")),
    count("Holds", `${size(port.stored_bytes)} of ${size(port.max_total_bytes)}`),
    ...port.receiving.map((file) =>
      count(`Coming from ${file.from}`, `${size(file.received_bytes)} of ${size(file.size_bytes)}`),
    ),
    ...Object.entries(port.refused).map(
      ([reason, total]) => total > 0 && count(`Refused: ${inWords(reason)}`, total, "fair"),
    ),
  ],
  beacon: (port) => [null, count("Sent", counted(port.sent, "packet"))],
};

/** @type {(port: Port, peers: Peer[]) => [string | null, ...Row[]]} */
function describe(port, peers) {
  const describer = /** @type {Record<string, Function | undefined>} */ (describers)[port.type];
  return describer?.(port, peers) ?? [listed(port.listen, port.pty)];
}

/** @param {Port} port */
function tag({ state, problem, clients }) {
  if (state === "down" && !problem) return html("span", "tag fair", "connecting");
  if (state) return html("span", `tag ${state === "up" ? "good" : "bad"}`, state);
  if (clients === undefined) return null;
  return html("span", `tag ${clients > 0 ? "good" : "quiet"}`, counted(clients, "client"));
}

/** @type {(port: Port, peers: Peer[]) => HTMLElement} */
function entry(port, peers) {
  const [place, ...rows] = describe(port, peers);
  const kind = !port.name.startsWith(port.type) && port.type;
  const title = [html("strong", "", port.name), html("span", "quiet", listed(kind, place))];
  return html("div", "port", html("header", "", ...title, tag(port)), ...rows);
}

/** @param {View} view */
export function showPorts({ status }) {
  const ports = status.ports.filter(({ type }) => type !== "control" && type !== "web");
  byId("ports").hidden = ports.length === 0;
  const peers = status.radios.flatMap((radio) => radio.peers ?? []);
  fill(byId("port-list"), ...ports.map((port) => entry(port, peers)));
}
