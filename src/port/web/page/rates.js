// The rate that each peer of an adaptive radio works at, now and since the page was opened.

const KEPT_S = 3600;

/**
 * @typedef {object} Rate
 * @property {number} time from which it held
 * @property {string} name as in "SF9"
 * @property {number} level the binary logarithm of its bits a second
 */

/** @type {Map<string, Rate[]>} */
let histories = new Map();

/**
 * The bandwidth is named only where it is not the calling rate's.
 * @type {(radio: Radio, spreading_factor: number, khz: number, time: number) => Rate}
 */
function rateOf({ rf }, spreading_factor, khz, time) {
  const isWider = 1000 * khz > 1.01 * rf.bandwidth_hz;
  return {
    time,
    name: isWider ? `${spreading_factor}/${khz}` : `SF${spreading_factor}`,
    level: Math.log2(spreading_factor * 1000 * khz) - spreading_factor,
  };
}

/** @type {(radio: Radio) => Rate} */
export function callingRate(radio) {
  return rateOf(radio, radio.rf.spreading_factor, radio.rf.bandwidth_hz / 1000, -Infinity);
}

/** @type {(status: Status, time: number) => void} */
export function recordRates({ radios }, time) {
  const before = histories;
  histories = new Map();
  for (const radio of radios) {
    for (const { station, state, spreading_factor, bandwidth_khz } of radio.peers ?? []) {
      const key = `${radio.name}\n${station}`;
      const rates = before.get(key) ?? [];
      const rate =
        spreading_factor && bandwidth_khz && rateOf(radio, spreading_factor, bandwidth_khz, time);
      if (!rate || (state !== "connected" && rates.length === 0)) continue;
      if (rates[rates.length - 1]?.level !== rate.level) rates.push(rate);
      while (rates.length > 1 && rates[1].time < time - KEPT_S) rates.shift();
      histories.set(key, rates);
    }
  }
}

/**
 * Each change, oldest first.
 * @param {Station} station
 */
export const ratesOf = (station) => histories.get(station.key) ?? [];
