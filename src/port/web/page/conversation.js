// One conversation: its messages, their states, and what can be done about them.
import { get, post } from "./api.js";
import { composer } from "./composer.js";
import { fill, html, withAttributes } from "./dom.js";
import { fileLink } from "./files.js";
import { clock } from "./format.js";
import { addressOf } from "./screens.js";

const EARLIER_MESSAGES = 50;
/** Within this of its end, the list follows new messages. */
const NEAR_END_PX = 80;
/** @type {Record<string, [mark: string, tone: string]>} */
const MARKS = {
  waiting: ["◷ waiting", "fair"],
  sent: ["↑ sent", ""],
  confirmed: ["✓ confirmed", "good"],
  failed: ["✗ failed", "bad"],
};

const title = html("h2", "");
const back = withAttributes(html("a", "back", "‹"), {
  href: addressOf("messages"),
  "aria-label": "All conversations",
});
const earlier = html("button", "button earlier", "Earlier messages");
const bubbles = withAttributes(html("div", "bubbles"), { role: "log" });
const scroller = withAttributes(html("div", "scroller", earlier, bubbles), {
  tabindex: 0,
  "aria-label": "Messages",
});
const element = html(
  "div",
  "card conversation",
  html("header", "", back, title),
  scroller,
  composer.element,
);

let peer = "";
/** @type {Map<number, Message>} */
let messages = new Map();
/**
 * Those that were unread when they came into sight.
 * @type {Set<number>}
 */
let fresh = new Set();

/** @type {(label: string, verb: string, message: Message) => HTMLElement} */
function action(label, verb, { id }) {
  return withAttributes(html("button", "action", label), { "data-verb": verb, "data-id": id });
}

/** @param {Message} message */
function bubble(message) {
  const { id, direction, state, detail } = message;
  const [mark, tone] = MARKS[state] ?? [fresh.has(id) && "new", "good"];
  const canRetry = state === "failed" || (state === "waiting" && detail !== null);
  const canCancel = state === "waiting" || state === "sent";
  return html(
    "article",
    `bubble ${direction}`,
    html("p", "text", message.text),
    html("p", "quiet", clock(message.time), mark && html("span", `mark ${tone}`, mark)),
    detail && html("p", "quiet", detail),
    fileLink(message),
    (canRetry || canCancel) &&
      html(
        "p",
        "actions",
        canRetry && action("Retry", "retry", message),
        canCancel && action("Cancel", "cancel", message),
      ),
  );
}

function inOrder() {
  return [...messages.values()].sort((a, b) => a.id - b.id);
}

/** @type {(page: Message[], toEnd?: boolean) => void} */
function add(page, toEnd = false) {
  const isAtEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < NEAR_END_PX;
  const hadFocus = bubbles.contains(document.activeElement);
  const unread = page.filter(({ state }) => state === "unread").map(({ id }) => id);
  for (const message of page) messages.set(message.id, message);
  for (const id of unread) fresh.add(id);
  fill(bubbles, ...inOrder().map(bubble));
  if (isAtEnd || toEnd) scroller.scrollTop = scroller.scrollHeight;
  if (hadFocus && !bubbles.contains(document.activeElement)) scroller.focus();
  if (unread.length > 0) {
    post("messages/read", { peer, after: Math.min(...unread) - 1, before: Math.max(...unread) + 1 });
  }
}

earlier.onclick = async () => {
  const [asked, before] = [peer, Math.min(...messages.keys())];
  const filter = `peer=${encodeURIComponent(peer)}&before=${before}&limit=${EARLIER_MESSAGES}`;
  const answer = await get(`messages.json?${filter}`);
  if (asked !== peer) return;
  if (!answer.ok) return composer.complain(answer.error);
  const fromEnd = scroller.scrollHeight - scroller.scrollTop;
  earlier.hidden = !answer.data.more;
  add(answer.data.messages);
  scroller.scrollTop = scroller.scrollHeight - fromEnd;
};

bubbles.onclick = async (/** @type {Event} */ { target }) => {
  const { verb, id } = /** @type {HTMLElement} */ (target).dataset;
  if (verb) composer.complain((await post(`messages/${verb}`, { id: Number(id) })).error);
};

/**
 * The daemon's news may have overtaken its reply.
 * @param {Message} message
 */
function showSent(message) {
  if (message.peer === peer) add(messages.has(message.id) ? [] : [message], true);
}

export const conversation = {
  element,
  complain: composer.complain,

  /** @param {string} callsign Empty for none. */
  open(callsign) {
    peer = callsign;
    messages = new Map();
    fresh = new Set();
    earlier.hidden = true;
    scroller.hidden = !peer;
    delete bubbles.dataset.empty;
    fill(title, peer || html("span", "quiet", "Choose a conversation, or write to a callsign."));
    fill(bubbles);
    composer.open(peer, showSent);
  },

  /** @type {(list: MessageList, status: Status) => void} */
  show(list, status) {
    // So many have come that there would be a gap.
    if (list.more && !messages.has(list.messages[0].id)) messages = new Map();
    if (messages.size === 0) earlier.hidden = !list.more;
    bubbles.dataset.empty = `No messages with ${peer} yet.`;
    composer.show(list, status);
    add(list.messages, messages.size === 0);
  },
};
