// What is wrong just now, in plain words.
import { byId, fill, html } from "./dom.js";
import { counted, duration } from "./format.js";
import { lacksFix } from "./heard.js";
import { isOffered } from "./screens.js";

/** @type {(tone: string, headline: string, detail?: string | null) => HTMLElement} */
function warning(tone, headline, detail = "") {
  return html("p", `warning ${tone}`, html("strong", "", headline), " ", html("span", "", detail));
}

/** @type {(age_s: number | null | undefined) => string} */
const since = (age_s) => (age_s ? `For ${duration(age_s)} now: ` : "");

/** @param {Radio} radio */
function aboutRadio({ name, state, problem, airtime, queue, ...modem }) {
  if (state !== "up")
    return warning("bad", `Radio ${name} is down.`, since(modem.down_s) + (problem ?? ""));
  if (airtime.waiting || airtime.wait_s > 0) {
    return warning(
      "fair",
      `Radio ${name} has used up its duty cycle.`,
      `The last hour has room for another packet in ${duration(airtime.wait_s)}.`,
    );
  }
  if (queue.full) {
    return warning(
      "fair",
      `The queue of radio ${name} is full.`,
      "Its clients send faster than the air can carry, and must wait.",
    );
  }
  if (airtime.paced) {
    return warning(
      "fair",
      `Radio ${name} has no record of its last hour's airtime.`,
      "It spreads its packets out, to keep to the duty cycle. The log names the file.",
    );
  }
  const limit = `Radio ${name} takes only ${modem.max_payload_bytes} bytes a packet.`;
  return modem.payload_remedy && warning("fair", limit, modem.payload_remedy);
}

const keyWords = {
  wrong: "another network key",
  missing: "no network key",
  unexpected: "a network key",
};

/** @param {Radio} radio */
function aboutKeys({ name, key_mismatches = [] }) {
  const stations = key_mismatches
    .filter(({ age_s }) => age_s < 600)
    .map(({ station, key, age_s }) => `${station} has ${keyWords[key]} (${duration(age_s)} ago).`);
  const detail = `${stations.join(" ")} Stations of one network need the same network_key.`;
  return stations.length > 0 && warning("fair", `Radio ${name} refuses packets.`, detail);
}

/** @param {Port} port */
function aboutPort({ name, state, state_age_s, problem, file_problem }) {
  if (state === "down" && problem)
    return warning("bad", `Port ${name} is down.`, since(state_age_s) + problem);
  if (problem || file_problem) return warning("fair", `Port ${name}:`, problem ?? file_problem);
  return null;
}

/** @param {Status} status */
function aboutFix(status) {
  const distances =
    status.station.latitude_deg === null
      ? ""
      : " Until then, distances count from the configured position.";
  const detail = `No position goes out until it has one.${distances}`;
  return lacksFix(status) && warning("fair", "The GPS receiver has no fix.", detail);
}

/**
 * With a login, the menu has the count.
 * @param {Status} status
 */
function aboutMessages({ messages: { unread } }) {
  const headline = `${counted(unread, "unread message")}.`;
  const detail = "Run loratnc inbox. With a password, this page shows them too.";
  return unread > 0 && !isOffered("messages") && warning("good", headline, detail);
}

/** @param {Status} status */
export function showWarnings(status) {
  fill(
    byId("warnings"),
    ...status.radios.map(aboutRadio),
    ...status.radios.map(aboutKeys),
    ...status.ports.map(aboutPort),
    aboutFix(status),
    aboutMessages(status),
  );
}

export function showOffline() {
  fill(
    byId("warnings"),
    warning(
      "bad",
      "The station does not answer.",
      "This page carries on by itself once it is back.",
    ),
  );
}
