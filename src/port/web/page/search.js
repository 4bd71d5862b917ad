// The search of past packets. The daemon looks through a part at a time, newest first.
import { fill, html } from "./dom.js";
import { counted } from "./format.js";
import { packetRow } from "./packets.js";
import { askHistory } from "./past.js";
import { moment } from "./timeplot.js";

const PAGE = 50;
const TYPING_PAUSE_MS = 300;

const field = /** @type {HTMLInputElement} */ (html("input", ""));
const list = html("div", "found");
const progress = html("p", "quiet");
const more = html("button", "button", "Older packets");

/** @type {{choice: import("./past.js").Choice, status: Status} | null} */
let scope = null;
/** @type {string | null} */
let next = null;
let turn = 0;

/** @type {(packet: Packet, skew_s: number, status: Status) => HTMLElement} */
function row(packet, skew_s, status) {
  const shown =
    packet.hex === null ? { ...packet, remark: "Its text shows only after a login." } : packet;
  const element = packetRow(shown, status.radios.length > 1);
  fill(
    /** @type {Element} */ (element.querySelector("time")),
    moment(packet.time + skew_s, true, true),
  );
  return element;
}

/** @param {boolean} isNew */
async function search(isNew) {
  if (!scope) return;
  const { choice, status } = scope;
  const [ownTurn, text] = [++turn, field.value.trim()];
  if (isNew) list.replaceChildren();
  const wanted = list.children.length + PAGE;
  next = isNew ? "" : next;
  fill(progress, "Searching…");
  while (next !== null && list.children.length < wanted) {
    const { ok, error, data } = await askHistory("packets", choice, status, { text, after: next });
    if (ownTurn !== turn) return;
    if (!ok) return fill(progress, html("span", "bad", error));
    const skew_s = Date.now() / 1000 - data.time;
    list.append(...data.packets.map((/** @type {Packet} */ packet) => row(packet, skew_s, status)));
    next = data.next;
  }
  more.hidden = next === null;
  const count = list.children.length;
  fill(
    progress,
    count === 0
      ? "No such packet in this period."
      : `${next === null ? "All" : "The last"} ${counted(count, "packet")}`,
  );
}

export function searchCard() {
  const form = html("form", "", field);
  let timer = 0;
  Object.assign(field, {
    type: "search",
    placeholder: "Callsign or text",
    maxLength: 60,
    autocapitalize: "off",
  });
  field.setAttribute("aria-label", "Search past packets");
  form.setAttribute("role", "search");
  progress.setAttribute("role", "status");
  more.hidden = true;
  more.onclick = () => search(false);
  field.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(() => search(true), TYPING_PAUSE_MS);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    clearTimeout(timer);
    search(true);
  };
  return html(
    "section",
    "card search",
    html("header", "", html("h2", "", "Packets"), progress),
    form,
    list,
    more,
  );
}

/** @type {(choice: import("./past.js").Choice, status: Status) => void} */
export function startSearch(choice, status) {
  scope = { choice, status };
  search(true);
}

/** Also forgets what was found, which may have needed a login. */
export function endSearch() {
  turn++;
  list.replaceChildren();
}
