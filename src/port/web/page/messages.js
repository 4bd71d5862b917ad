// The messages screen: the conversations, and beside or instead of them the one that is open.
import { get } from "./api.js";
import { conversation } from "./conversation.js";
import { fill, html, withAttributes } from "./dom.js";
import { clock } from "./format.js";
import { addressOf } from "./screens.js";

const NEWEST_MESSAGES = 50;
const MAX_OFFERED_STATIONS = 12;

const list = html("div", "conversation-list");
const heard = html("div", "heard-stations");
const problem = withAttributes(html("p", "error"), { role: "alert" });
const callsign = /** @type {HTMLInputElement} */ (
  withAttributes(html("input", ""), {
    "aria-label": "Write to a callsign",
    placeholder: "Write to a callsign",
    autocapitalize: "characters",
    autocomplete: "off",
    spellcheck: false,
    maxlength: 15,
    required: true,
  })
);
const starter = html("form", "starter", callsign, html("button", "button", "Open"));
const overview = html(
  "div",
  "card conversations",
  html("header", "", html("h2", "", "Messages")),
  problem,
  list,
  heard,
  starter,
);

let peer = "";
/** @type {Status} */
let status;
/** What the daemon's count of changes was when we last asked. */
let askedAt = "";
let lastUptime_s = 0;
let lastAsking = 0;
/** @type {MessageList | null} */
let known = null;

/** @param {string} text */
function asCallsign(text) {
  return text.trim().toUpperCase().replace(/(.)-0$/, "$1");
}

/** @param {Conversation} conversation */
function row({ peer: name, unread, last }) {
  const start = last.direction === "in" ? "" : last.state === "confirmed" ? "You: " : `You (${last.state}): `;
  const link = html(
    "a",
    unread ? "conversation-row has-unread" : "conversation-row",
    html("strong", "", name),
    html("span", "quiet", clock(last.time)),
    html("span", "preview", start + last.text),
    unread > 0 && withAttributes(html("span", "badge", String(unread)), { title: "unread" }),
  );
  return withAttributes(link, { href: addressOf("messages", name), "aria-current": name === peer });
}

/** Those that no conversation names yet, the latest first. */
function stationsToOffer() {
  const named = new Set([status.station.callsign, ...(known?.conversations ?? []).map((each) => each.peer)]);
  const stations = status.radios
    .filter(({ name }) => status.messages.radios.includes(name))
    .flatMap((radio) => radio.heard)
    .sort((a, b) => a.age_s - b.age_s)
    .map(({ station }) => station);
  return [...new Set(stations)].filter((name) => !named.has(name)).slice(0, MAX_OFFERED_STATIONS);
}

/** A row that changes is a new element, and takes over the keyboard's focus. */
function showOverview() {
  const focused = overview.querySelector("a:focus")?.getAttribute("href");
  const stations = stationsToOffer().map((name) =>
    withAttributes(html("a", "button", name), { href: addressOf("messages", name) }),
  );
  if (known) list.dataset.empty = "No messages yet.";
  fill(list, ...(known?.conversations ?? []).map(row));
  fill(heard, stations.length > 0 && html("span", "quiet", "Heard"), ...stations);
  [...overview.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
}

async function ask() {
  const asking = ++lastAsking;
  const filter = peer ? `peer=${encodeURIComponent(peer)}&limit=${NEWEST_MESSAGES}` : "limit=1";
  const answer = await get(`messages.json?${filter}`);
  if (asking !== lastAsking) return;
  fill(problem, answer.status !== 0 && answer.error);
  if (answer.ok) {
    known = /** @type {MessageList} */ (answer.data);
    if (peer) conversation.show(known, status);
  } else {
    askedAt = "";
    if (peer && answer.status !== 0) conversation.complain(answer.error);
  }
  showOverview();
}

/** @param {Status} latest */
function update(latest) {
  const hasRestarted = latest.uptime_s < lastUptime_s;
  const changes = `${latest.messages.changes} ${latest.messages.radios}`;
  status = latest;
  lastUptime_s = latest.uptime_s;
  showOverview();
  if (changes === askedAt && !hasRestarted) return;
  askedAt = changes;
  ask();
}

starter.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  location.hash = addressOf("messages", asCallsign(callsign.value));
  callsign.value = "";
};

/** @type {import("./screens.js").Screen} */
export const messagesScreen = {
  name: "messages",
  title: "Messages",
  needsLogin: true,
  isOffered: ({ messages }) => messages.radios.length > 0 || messages.unread > 0,
  badge: ({ messages }) => messages.unread,
  open(root, argument, latest) {
    peer = asCallsign(argument);
    askedAt = "";
    if (!root.contains(overview)) root.append(overview, conversation.element);
    root.classList.toggle("has-conversation", Boolean(peer));
    conversation.open(peer);
    update(latest);
  },
  update,
  close() {
    lastAsking++;
    known = null;
    fill(list);
    conversation.open("");
  },
};
