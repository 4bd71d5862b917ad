// What the map and the history screens share: the period, their addresses, and asking the daemon.
import { get } from "./api.js";
import { html } from "./dom.js";

/** As in addresses, with its seconds and its label. */
const PERIODS = new Map([
  ["1h", { seconds: 3600, label: "1 h" }],
  ["6h", { seconds: 6 * 3600, label: "6 h" }],
  ["1d", { seconds: 86400, label: "24 h" }],
  ["7d", { seconds: 7 * 86400, label: "7 days" }],
  ["all", { seconds: Infinity, label: "All" }],
]);
/** Each question has the daemon write what it has gathered. */
const REFRESH_MS = 5000;
const IDLE_REFRESH_MS = 60000;

/**
 * @typedef {{period: string, station: string}} Choice
 *
 * @typedef {object} PastStation
 * @property {string} station
 * @property {number} time by the daemon's clock, as are all times here
 * @property {number | null} direct_time
 * @property {number | null} rssi_dbm
 * @property {number | null} snr_db
 * @property {number | null} margin_db
 * @property {string | null} symbol
 * @property {number | null} latitude_deg
 * @property {number | null} longitude_deg
 */

/** @type {(status: Status) => (Port & {oldest_age_s?: number | null}) | undefined} */
export const historyPort = (status) => status.ports.find(({ type }) => type === "history");

/** @type {(argument: string) => Choice} */
export function choiceOf(argument) {
  const [period, ...station] = argument.split("/");
  const typed = station.join("/").replace(/^[\w-]+$/, (callsign) => callsign.toUpperCase());
  return { period: PERIODS.has(period) ? period : "1d", station: typed };
}

/** @type {(screen: string, choice: Choice) => string} */
export function addressOfChoice(screen, { period, station }) {
  return `#/${screen}/${period}${station && "/"}${encodeURIComponent(station)}`;
}

/** @type {(choice: Choice, status: Status) => number} */
export function periodOf_s({ period }, status) {
  const seconds = PERIODS.get(period)?.seconds ?? Infinity;
  const kept_s = historyPort(status)?.oldest_age_s ?? 0;
  return Number.isFinite(seconds) ? seconds : Math.max(3600, kept_s + 60);
}

/** @param {(period: string) => void} choose */
export function periodButtons(choose) {
  const group = html("div", "segments periods");
  group.setAttribute("role", "group");
  group.setAttribute("aria-label", "Period");
  for (const [period, { label }] of PERIODS) {
    const button = group.appendChild(html("button", "", label));
    button.dataset.period = period;
    button.onclick = () => choose(period);
  }
  return group;
}

/** @type {(group: HTMLElement, choice: Choice) => void} */
export function showPeriod(group, { period }) {
  for (const button of group.querySelectorAll("button"))
    button.setAttribute("aria-pressed", String(button.dataset.period === period));
}

/** @type {(view: string, choice: Choice, status: Status, more?: object) => ReturnType<typeof get>} */
export function askHistory(view, choice, status, more = {}) {
  const query = { period_s: String(periodOf_s(choice, status)), station: choice.station, ...more };
  return get(`history/${view}.json?${new URLSearchParams(query)}`);
}

/** Keeps one view up to date, and drops an answer that a later question has overtaken. */
export class Follower {
  /** @param {string} view @param {(answer: import("./api.js").Answer) => void} show */
  constructor(view, show) {
    this.view = view;
    this.show = show;
    this.askedAt = 0;
    this.packets = 0;
    this.turn = 0;
    this.isWaiting = false;
  }

  /** @param {Choice} choice @param {Status} status */
  async ask(choice, status) {
    const turn = ++this.turn;
    this.packets = packetCount(status);
    this.isWaiting = true;
    const answer = await askHistory(this.view, choice, status);
    if (turn !== this.turn) return;
    this.isWaiting = false;
    this.askedAt = Date.now();
    if (!answer.ok) this.packets = NaN;
    this.show(answer);
  }

  /** @param {Choice} choice @param {Status} status */
  update(choice, status) {
    const wait_ms = packetCount(status) === this.packets ? IDLE_REFRESH_MS : REFRESH_MS;
    if (!this.isWaiting && Date.now() - this.askedAt >= wait_ms) this.ask(choice, status);
  }
}

/** @param {Status} status */
function packetCount({ radios }) {
  return radios.reduce((sum, { counters }) => sum + counters.sent + counters.received, 0);
}
