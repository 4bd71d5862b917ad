// The stations heard: the daemon's lists, joined with the signal of each packet that we have seen.

const KEPT_SAMPLES = 5000;
const HUES = 8;
const EARTH_RADIUS_KM = 6371;
/** Packets that name no sender still help to aim an antenna. */
const UNNAMED = "unnamed";

/**
 * @typedef {object} Sample
 * @property {number} time
 * @property {number | null} rssi_dbm
 * @property {number | null} snr_db
 * @property {number} limit_db the lowest SNR that the radio could demodulate at the time
 */

/**
 * @typedef {{km: number, bearing_deg: number}} Course
 * @typedef {object} Station
 * @property {string} key
 * @property {string} name
 * @property {string} radio
 * @property {string} hue a class
 * @property {number} packets
 * @property {number} heard_at directly or through a relay
 * @property {Sample} latest heard directly
 * @property {boolean} isDownlink so its signal is an i-gate's
 * @property {Peer | undefined} adaptive the same station as a peer, if its radio adapts
 * @property {Sample[]} samples oldest first
 * @property {Course | null} course from here to there
 */

/** @type {(Sample & {key: string})[]} */
const samples = [];
/** @type {Map<string, string>} */
let hues = new Map();
let huesGiven = 0;

/** @type {(radio: string, name: string) => string} */
const keyOf = (radio, name) => `${radio}\n${name}`;

/** @param {{spreading_factor: number}} rf */
const limitOf = (rf) => 10 - 2.5 * rf.spreading_factor;

/**
 * A busy arq link keeps one sample a second, or it would push the hour out of the plots in minutes.
 * @type {(sample: Sample & {key: string}, link: string) => void}
 */
function record(sample, link) {
  const last = samples[samples.length - 1];
  const isRepeat = last?.key === sample.key && Math.floor(last.time) === Math.floor(sample.time);
  if (link === "arq" && isRepeat && !sample.key.endsWith(UNNAMED)) samples.pop();
  samples.push(sample);
}

/** @param {Packet[]} packets */
export function recordSignals(packets) {
  for (const packet of packets) {
    const { direction, relayed, downlink, radio, station, time, rssi_dbm, snr_db } = packet;
    const key = keyOf(radio, station ?? UNNAMED);
    if (direction === "rx" && (downlink || !relayed))
      record({ key, time, rssi_dbm, snr_db, limit_db: limitOf(packet) }, packet.link);
  }
  samples.splice(0, samples.length - KEPT_SAMPLES);
}

/** @param {Station} station */
export function margin_db({ latest, adaptive }) {
  if (adaptive) return adaptive.margin_db ?? null;
  return latest.snr_db === null ? null : latest.snr_db - latest.limit_db;
}

/**
 * An adaptive link goes on until its calling rate fails.
 * @type {(station: Station, status: Status) => number}
 */
export function limit_db({ latest, radio }, { radios }) {
  const adaptive = radios.find(({ name, adaptive }) => adaptive && name === radio);
  return adaptive ? limitOf(adaptive.rf) : latest.limit_db;
}

/** @param {number | null} margin */
export function marginTone(margin) {
  if (margin === null) return "";
  return margin < 3 ? "bad" : margin < 8 ? "fair" : "good";
}

/**
 * A tracker's fix, else the configured position.
 * @param {Status} status
 */
export function ownPlace(status) {
  return status.ports.find((port) => port.fix)?.fix ?? status.station;
}

/**
 * Whether distances count from the configured position for want of a fix.
 * @param {Status} status
 */
export function lacksFix(status) {
  return ownPlace(status) === status.station && status.ports.some((port) => port.fix === null);
}

/**
 * Along the great circle.
 * @type {(here: Place, there: Place) => Course | null}
 */
export function courseBetween(here, there) {
  const { sin, cos, atan2, hypot, PI } = Math;
  const [lat1, lon1, lat2, lon2] = [here, there]
    .flatMap((place) => [place.latitude_deg, place.longitude_deg])
    .map((degrees) => ((degrees ?? NaN) * PI) / 180);
  const east = cos(lat2) * sin(lon2 - lon1);
  const north = cos(lat1) * sin(lat2) - sin(lat1) * cos(lat2) * cos(lon2 - lon1);
  const up = sin(lat1) * sin(lat2) + cos(lat1) * cos(lat2) * cos(lon2 - lon1);
  const km = EARTH_RADIUS_KM * atan2(hypot(east, north), up);
  return Number.isNaN(km)
    ? null
    : { km, bearing_deg: ((atan2(east, north) * 180) / PI + 360) % 360 };
}

/**
 * A hidden tab misses packets, so the daemon's list counts, unless a restart has emptied it.
 * @type {(seen: Sample | undefined, listed: Sample) => Sample}
 */
function newer(seen, listed) {
  return seen && listed.rssi_dbm === null ? seen : listed;
}

/** @type {(radio: Radio, name: string, listed: Sample | null) => Station} */
function stationOn(radio, name, listed) {
  const key = keyOf(radio.name, name);
  const own = samples.filter((sample) => sample.key === key);
  const seen = own[own.length - 1];
  return {
    key,
    name,
    radio: radio.name,
    hue: "",
    packets: own.length,
    heard_at: seen?.time,
    isDownlink: false,
    adaptive: radio.peers?.find(
      (peer) => radio.adaptive && peer.station === name && peer.state === "connected",
    ),
    latest: listed ? newer(seen, listed) : seen,
    samples: own,
    course: null,
  };
}

/**
 * In order of name, so that a row stays under a finger. A station that is followed stays, even if
 * the daemon has forgotten it.
 * @type {(status: Status, time: number, followed: Station | undefined) => Station[]}
 */
export function stationsHeard(status, time, followed) {
  const stations = status.radios.flatMap((radio) => [
    ...radio.heard.map((entry) => ({
      ...stationOn(radio, entry.station, {
        ...entry.signal,
        time: time - (entry.signal.age_s ?? entry.age_s),
        limit_db:
          entry.signal.snr_db === null || entry.signal.margin_db === null
            ? limitOf(radio.listen_rf ?? radio.rf)
            : entry.signal.snr_db - entry.signal.margin_db,
      }),
      packets: entry.packets,
      heard_at: time - entry.age_s,
      isDownlink: entry.signal.downlink,
      course: courseBetween(ownPlace(status), entry),
    })),
    ...[stationOn(radio, UNNAMED, null)].filter((station) => station.packets > 0),
  ]);
  if (followed && !stations.some(({ key }) => key === followed.key)) stations.push(followed);
  stations.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  for (const station of stations)
    station.hue = hues.get(station.key) ?? `hue-${huesGiven++ % HUES}`;
  hues = new Map(stations.map(({ key, hue }) => [key, hue]));
  return stations;
}
