// The map screen: who was heard in a period, where, and how well.
import { openBasemap, pointOf } from "./basemap.js";
import { Coverage, pinOf, toneOf } from "./coverage.js";
import { fill, html } from "./dom.js";
import { coordinates, distance, duration, listed, measured, signed } from "./format.js";
import { courseBetween, ownPlace } from "./heard.js";
import { kindOf } from "./kinds.js";
import {
  addressOfChoice,
  choiceOf,
  Follower,
  historyPort,
  periodButtons,
  showPeriod,
} from "./past.js";
import { addressOf, isOffered } from "./screens.js";

const LISTED_STATIONS = 200;
const CLOSEST_FIT_ZOOM = 14;

/**
 * @typedef {import("./past.js").PastStation} PastStation
 * @typedef {{time: number, stations: PastStation[], tracks: import("./coverage.js").Track[]}} Heard
 */

let choice = choiceOf("");
/** @type {Status} */
let status;
/** @type {Heard | null} */
let heard = null;
/** @type {import("./basemap.js").Basemap | null} */
let basemap = null;
/** @type {Coverage | null} */
let coverage = null;
let needsFit = true;

/** @param {Partial<import("./past.js").Choice>} change */
function choose(change) {
  location.hash = addressOfChoice("map", { ...choice, ...change });
}

const parts = {
  map: html("div", "map"),
  periods: periodButtons((period) => choose({ period })),
  error: html("p", "error"),
  chosen: html("section", "card chosen-station"),
  summary: html("span", "quiet"),
  list: html("div", "heard-list"),
};

/** @param {PastStation} station */
function whereIs(station) {
  const course = courseBetween(ownPlace(status), station);
  return course && `${distance(course.km)} at ${Math.round(course.bearing_deg) % 360}°`;
}

/** @param {PastStation} station */
function howHeard({ station, direct_time, margin_db }) {
  if (direct_time === null) return station === status.station.callsign ? "this station" : "relayed";
  return margin_db === null ? "direct" : measured(margin_db, "dB", signed);
}

/** @type {(text: string, address: string, classes?: string) => HTMLElement} */
function link(text, address, classes = "button") {
  const element = html("a", classes, text);
  element.setAttribute("href", address);
  return element;
}

/** @type {(station: PastStation, now: number) => HTMLElement} */
function row(station, now) {
  const isChosen = station.station === choice.station;
  const element = link(
    "",
    addressOfChoice("map", { ...choice, station: isChosen ? "" : station.station }),
    "",
  );
  element.setAttribute("aria-current", String(isChosen));
  element.append(
    pinOf(station),
    html(
      "span",
      "",
      html("strong", "", station.station),
      html(
        "span",
        "quiet",
        listed(kindOf(station.symbol).name, pointOf(station) ? whereIs(station) : "no position"),
      ),
    ),
    html(
      "span",
      "",
      html("span", toneOf(station.direct_time !== null, station.margin_db), howHeard(station)),
      html("span", "quiet", duration(now - station.time)),
    ),
  );
  return element;
}

/** @type {(station: PastStation, now: number) => HTMLElement[]} */
function details(station, now) {
  const { direct_time, rssi_dbm, snr_db } = station;
  const point = pointOf(station);
  const signal =
    direct_time === null
      ? "Not heard directly in this period"
      : listed(
          `Direct ${duration(now - direct_time)} ago`,
          rssi_dbm !== null && measured(rssi_dbm, "dBm"),
          snr_db !== null && `SNR ${measured(snr_db, "dB", signed)}`,
        );
  return [
    html(
      "header",
      "",
      html("h2", "name", pinOf(station), station.station),
      html("span", "quiet", kindOf(station.symbol).name),
    ),
    html("p", "", listed(point ? coordinates(...point) : "No position", whereIs(station))),
    html("p", "", signal),
    html(
      "div",
      "actions",
      link("History", addressOfChoice("history", choice)),
      isOffered("messages") && link("Message", addressOf("messages", station.station)),
      link("Show all", addressOfChoice("map", { ...choice, station: "" })),
    ),
  ];
}

/** Rows are made anew, so the keyboard's focus is handed on. */
function showList() {
  if (!heard) return;
  const { stations, time } = heard;
  const chosen = stations.find(({ station }) => station === choice.station);
  const direct = stations.filter(({ direct_time }) => direct_time !== null);
  const farthest_km = Math.max(
    0,
    ...direct.map((station) => courseBetween(ownPlace(status), station)?.km ?? 0),
  );
  const focused = parts.list.querySelector(":focus strong")?.textContent;
  const shown = stations.slice(0, LISTED_STATIONS);
  parts.chosen.hidden = !choice.station;
  fill(
    parts.chosen,
    ...(chosen
      ? details(chosen, time)
      : [
          html("p", "", `${choice.station} was not heard in this period.`),
          html(
            "div",
            "actions",
            link("Show all", addressOfChoice("map", { ...choice, station: "" })),
          ),
        ]),
  );
  fill(
    parts.summary,
    listed(
      `${direct.length} of ${stations.length} direct`,
      farthest_km > 0 && `up to ${distance(farthest_km)}`,
    ),
  );
  fill(parts.list, ...shown.map((station) => row(station, time)));
  parts.list
    .querySelectorAll("a")
    [shown.findIndex(({ station }) => station === focused)]?.focus({ preventScroll: true });
}

/** @param {Heard} heard */
function fit({ stations, tracks }) {
  const points = [
    ...stations.filter(({ station }) => !choice.station || station === choice.station).map(pointOf),
    ...tracks.flatMap(({ points }) => points.map(([, north, east]) => [north, east])),
    pointOf(ownPlace(status)),
  ].filter(Boolean);
  if (points.length === 0) return;
  basemap?.map
    .invalidateSize()
    .fitBounds(points, { padding: [36, 36], maxZoom: CLOSEST_FIT_ZOOM, animate: false });
  needsFit = stations.length === 0;
}

function showMap() {
  if (!heard || !basemap || parts.map.clientWidth === 0) return;
  const others = heard.stations.filter(
    ({ station }) => station !== status.station.callsign || !pointOf(ownPlace(status)),
  );
  if (needsFit) fit(heard);
  basemap.setHome(ownPlace(status));
  coverage?.draw(others, heard.tracks, choice.station, pointOf(ownPlace(status)));
}

const follower = new Follower("map", ({ ok, error, data }) => {
  fill(parts.error, error);
  if (!ok) return;
  heard = data;
  showList();
  showMap();
});

function legend() {
  const entries = [
    ["good", "8 dB to spare"],
    ["fair", "3 to 8"],
    ["bad", "under 3"],
    ["quiet", "relayed"],
  ];
  return html(
    "p",
    "legend",
    ...entries.map(([tone, text]) => html("span", "", html("span", `dot ${tone}`), text)),
  );
}

/** @param {HTMLElement} root */
async function build(root) {
  parts.error.setAttribute("role", "alert");
  parts.list.dataset.empty = "Nobody in this period.";
  parts.chosen.hidden = true;
  root.append(
    parts.map,
    html(
      "div",
      "side",
      parts.periods,
      legend(),
      parts.error,
      parts.chosen,
      html(
        "section",
        "card",
        html("header", "", html("h2", "", "Heard"), parts.summary),
        parts.list,
      ),
    ),
  );
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showMap);
  basemap = await openBasemap(parts.map);
  coverage = basemap && new Coverage(basemap, (station) => choose({ station }));
  showMap();
}

/** @type {import("./screens.js").Screen} */
export const mapScreen = {
  name: "map",
  title: "Map",
  isOffered: (now) => Boolean(historyPort(now)),
  open(root, argument, now) {
    [choice, status, needsFit] = [choiceOf(argument), now, true];
    if (!root.hasChildNodes()) build(root);
    if (choice.station) parts.map.scrollIntoView({ block: "nearest" });
    showPeriod(parts.periods, choice);
    follower.ask(choice, status);
  },
  update(now) {
    status = now;
    follower.update(choice, status);
  },
};
