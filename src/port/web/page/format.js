// Numbers as people read them.

/** @type {(value: number | null, digits?: number) => string} */
export function fixed(value, digits = 0) {
  return value === null ? "–" : Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");
}

/** @type {(value: number | null, digits?: number) => string} */
export function signed(value, digits = 0) {
  return (value !== null && value > 0 ? "+" : "") + fixed(value, digits);
}

/** @type {(value: number | null, unit: string, style?: typeof fixed, digits?: number) => string} */
export function measured(value, unit, style = fixed, digits = 0) {
  return value === null ? "–" : `${style(value, digits)} ${unit}`;
}

/** @type {(count: number, noun: string) => string} */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} bytes */
export function size(bytes) {
  const [unit, scale] = bytes >= 999500 ? ["MB", 1e6] : bytes >= 999.5 ? ["kB", 1e3] : ["B", 1];
  return `${fixed(bytes / scale, scale > 1 && bytes < 99.95 * scale ? 1 : 0)} ${unit}`;
}

/**
 * Without the link-local one that every interface has.
 * @param {string[]} addresses
 */
export function routable(addresses) {
  return addresses.filter((address) => !address.startsWith("fe80:"));
}

/** @param {string} reason */
export function inWords(reason) {
  return reason.replace(/_/g, " ");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 60) return `${Math.max(0, Math.floor(seconds))} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

/**
 * The time of day, after its date unless that is today.
 * @param {number} unix_s
 */
export function clock(unix_s) {
  const then = new Date(1000 * unix_s);
  const time = then.toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const isToday = then.toDateString() === new Date().toDateString();
  return isToday ? time : `${then.toLocaleDateString([], { day: "numeric", month: "short" })} ${time}`;
}

/** @param {number} hz */
export function megahertz(hz) {
  return `${(hz / 1e6).toFixed(hz % 1000 ? 4 : 3)} MHz`;
}

/** @param {number} km */
export function distance(km) {
  return km < 1 ? `${Math.round(km * 1000)} m` : `${Number(km.toFixed(km < 10 ? 1 : 0))} km`;
}

/** @type {(latitude_deg: number, longitude_deg: number) => string} */
export function coordinates(latitude_deg, longitude_deg) {
  const north = `${Math.abs(latitude_deg).toFixed(4)}°${latitude_deg < 0 ? "S" : "N"}`;
  return `${north} ${Math.abs(longitude_deg).toFixed(4)}°${longitude_deg < 0 ? "W" : "E"}`;
}

/** @param {...(string | false | null)} parts */
export function listed(...parts) {
  return parts.filter(Boolean).join(" · ");
}

/**
 * The least of 1, 2, 5, 10, 20 ... (or their tenths) that reaches `value`.
 * @param {number} value
 */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}
