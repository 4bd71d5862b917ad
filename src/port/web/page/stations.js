// The table of stations. Pressing a row follows that station.
import { bar, byId, fill, html, withAttributes } from "./dom.js";
import { distance, duration, listed, measured, signed } from "./format.js";
import { margin_db, marginTone } from "./heard.js";
import { addressOf, isOffered } from "./screens.js";

const FULL_BAR_DB = 30;
/** A signal that is older than the station's last packet by more than this is marked. */
const SAME_MOMENT_S = 2;

/**
 * Rows outlive updates, so that they keep the focus.
 * @type {Map<string, HTMLElement>}
 */
let rows = new Map();

/** @type {(station: Station, ...more: import("./dom.js").Child[]) => HTMLElement} */
export function nameOf(station, ...more) {
  return html(
    "span",
    "name",
    html("span", `dot ${station.hue}`),
    html("span", "", station.name),
    ...more,
  );
}

/**
 * Where the signal is not that of the station's last packet.
 * @type {(station: Station, view: View) => string | false}
 */
function aboutSignal({ latest, heard_at, isDownlink }, { now }) {
  if (isDownlink) return "the i-gate's signal";
  if (latest.rssi_dbm === null || heard_at - latest.time < SAME_MOMENT_S) return false;
  return `signal from ${duration(now - latest.time)} ago, relayed since`;
}

/** @type {(station: Station, view: View) => HTMLElement[]} */
function cells(station, view) {
  const { latest, course } = station;
  const margin = margin_db(station);
  const tone = station.adaptive ? "" : marginTone(margin); // it keeps its margin small by design
  const radio = view.status.radios.length > 1 && station.radio;
  const way = course && `${distance(course.km)} · ${Math.round(course.bearing_deg) % 360}°`;
  const snr = latest.snr_db !== null && `SNR ${measured(latest.snr_db, "dB", signed)}`;
  return [
    nameOf(station, radio && html("span", "quiet wide", radio)),
    html("span", "", measured(latest.rssi_dbm, "dBm")),
    html("span", "wide", measured(latest.snr_db, "dB", signed)),
    html(
      "span",
      "margin",
      bar((margin ?? 0) / FULL_BAR_DB, tone),
      html("span", tone, measured(margin, "dB", signed, 1)),
    ),
    html("span", "wide", way ?? "–"),
    html("span", "wide", String(station.packets)),
    html("span", "quiet", duration(view.now - station.heard_at)),
    html("span", "quiet more narrow", listed(way, radio, snr)),
    html("span", "quiet more", aboutSignal(station, view)),
  ];
}

/** @param {View} view */
function wayToWrite({ followed, status }) {
  if (!followed || !isOffered("messages") || !status.messages.radios.includes(followed.radio)) return null;
  const link = html("a", "button", `Write to ${followed.name}`);
  return withAttributes(link, { href: addressOf("messages", followed.name) });
}

/** @type {(view: View, follow: (key: string | null) => void) => void} */
export function showStations(view, follow) {
  const list = byId("station-list");
  rows = new Map(view.stations.map(({ key }) => [key, rows.get(key) ?? html("button", "station")]));
  const wanted = new Set(/** @type {Iterable<Element>} */ (rows.values()));
  for (const row of [...list.children]) if (!wanted.has(row)) row.remove();

  view.stations.forEach((station, index) => {
    const row = /** @type {HTMLElement} */ (rows.get(station.key));
    const isFollowed = station === view.followed;
    row.setAttribute("aria-pressed", String(isFollowed));
    row.onclick = () => follow(isFollowed ? null : station.key);
    fill(row, ...cells(station, view));
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
  fill(
    byId("station-hint"),
    wayToWrite(view) ??
      (rows.size > 1 && (view.followed ? "Press again for all" : "Press one to follow it")),
  );
}
