// Asks the daemon for news, one long request at a time, and redraws the page.
import { showAround } from "./around.js";
import { byId, fill } from "./dom.js";
import { duration, listed } from "./format.js";
import { recordSignals, stationsHeard } from "./heard.js";
import { historyScreen } from "./history.js";
import { isAnyLinkBusy, showConnections, showPeers } from "./links.js";
import { mapScreen } from "./map.js";
import { messagesScreen } from "./messages.js";
import { addPackets, offerPause } from "./packets.js";
import { showPorts } from "./ports.js";
import { showRadios } from "./radios.js";
import { recordRates } from "./rates.js";
import { offerScreens, updateScreens } from "./screens.js";
import { settingsScreen } from "./settings.js";
import { offerSpans, showSignal } from "./signal.js";
import { showStations } from "./stations.js";
import { showOffline, showWarnings } from "./warnings.js";

/** How long the daemon may wait for news, and how late its answer may be beyond that. */
const WAIT_S = { idle: 5, busy: 1, none: 0 };
const LATE_S = 10;
const RETRY_MS = 1000;
/** Lets a burst of packets share one update. */
const BREATHER_MS = 200;

/** @type {{status: Status, stations: Station[]} | null} */
let known = null;
/** @type {string | null} */
let followedKey = null;
let request = new AbortController();

const now_s = () => Date.now() / 1000;
const sleep = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @param {string | null} key */
function follow(key) {
  followedKey = key;
  draw();
}

function draw() {
  if (!known) return;
  const { status, stations } = known;
  const view = {
    status,
    stations,
    now: now_s(),
    followed: stations.find(({ key }) => key === followedKey),
  };
  document.title = listed(status.station.callsign, "loratnc");
  fill(byId("callsign"), status.station.callsign ?? "LoRa station");
  fill(byId("about"), listed(`loratnc ${status.version}`, `up ${duration(status.uptime_s)}`));
  if (byId("station-screen").hidden) return;
  showSignal(view);
  showStations(view, follow);
  showAround(view);
  showPeers(view);
  showConnections(view);
  showRadios(view);
  showPorts(view);
}

/** @param {boolean} isLive */
function showConnection(isLive) {
  document.body.classList.toggle("offline", !isLive);
  byId("connection").className = `pill ${isLive ? "good" : "bad"}`;
  fill(byId("connection"), isLive ? "live" : "offline");
}

/** @type {(update: Update, askedAt_ms: number) => void} */
function take({ time, session, status, packets }, askedAt_ms) {
  const now = now_s();
  // Times go by our own clock: a Pi with no network does not know the date.
  for (const packet of packets) packet.time += now - time;
  recordSignals(packets);
  recordRates(status, now);
  addPackets(packets, status);
  const followed = known?.stations.find(({ key }) => key === followedKey);
  known = { status, stations: stationsHeard(status, now, followed) };
  updateScreens(status, session, askedAt_ms);
  showWarnings(status);
  draw();
}

/** @type {(cursor: string, wait_s: number) => Promise<Update | null>} */
async function fetchUpdate(cursor, wait_s) {
  request = new AbortController();
  const timer = setTimeout(() => request.abort(), 1000 * (wait_s + LATE_S));
  try {
    const address = `live.json?after=${cursor}&wait=${wait_s}`;
    const response = await fetch(address, { signal: request.signal });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  } finally {
    clearTimeout(timer);
  }
}

/** A tab that nobody looks at leaves the daemon asleep. */
async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) =>
      document.addEventListener("visibilitychange", resolve, { once: true }),
    );
  }
}

async function keepUp() {
  let cursor = "";
  let wait_s = WAIT_S.none;
  for (;;) {
    if (document.hidden) wait_s = WAIT_S.none;
    await untilVisible();
    const askedAt_ms = performance.now();
    const update = await fetchUpdate(cursor, wait_s);
    wait_s = !update ? WAIT_S.none : isAnyLinkBusy(update.status) ? WAIT_S.busy : WAIT_S.idle;
    showConnection(update !== null);
    if (!update) {
      showOffline();
    } else if (known && known.status.version !== update.status.version) {
      location.reload(); // the daemon was upgraded, and this page with it
    } else {
      cursor = update.cursor;
      take(update, askedAt_ms);
    }
    await sleep(update ? BREATHER_MS : RETRY_MS);
  }
}

offerScreens([
  { name: "station", title: "Station", open: draw },
  messagesScreen,
  mapScreen,
  historyScreen,
  settingsScreen,
]);
offerPause();
offerSpans(draw);
addEventListener("resize", draw);
addEventListener("online", () => request.abort()); // it went out on a network that is gone
setInterval(() => document.hidden || draw(), 1000);
keepUp();
