// The box in which a message is written.
import { post } from "./api.js";
import { fill, html, withAttributes } from "./dom.js";
import { fileSender } from "./files.js";

const CHECK_DELAY_MS = 300;

/**
 * The daemon takes a key once, so a draft can be sent again whenever its fate is unknown.
 * @typedef {{text: string, key: string}} Draft
 */

const box = /** @type {HTMLTextAreaElement} */ (
  withAttributes(html("textarea", ""), {
    rows: 1,
    placeholder: "Message",
    "aria-label": "Message",
    "aria-describedby": "composer-limits",
  })
);
const button = /** @type {HTMLButtonElement} */ (html("button", "button primary", "Send"));
const choice = /** @type {HTMLSelectElement} */ (
  withAttributes(html("select", ""), { "aria-label": "Radio", required: true })
);
const limits = withAttributes(html("p", "quiet limits"), { id: "composer-limits" });
const remarks = withAttributes(html("p", "quiet remarks"), { role: "status" });
const problem = withAttributes(html("p", "error"), { role: "alert" });
const entry = html("div", "entry", ...fileSender.controls, box, button);
const element = /** @type {HTMLFormElement} */ (
  html("form", "composer", fileSender.rows, problem, remarks, choice, entry, limits)
);

let peer = "";
/** @type {Draft} */
let draft = { text: "", key: "" };
/** @type {MessageRadio[]} */
let radios = [];
/** @type {(message: Message) => void} */
let onSent;
let checkTimer = 0;

const hasKeyboard = () => matchMedia("(hover: hover)").matches;
const radio = () => radios.find(({ name }) => name === choice.value);

/** Storage may be forbidden or full. The draft then lasts as long as its conversation is open. */
const drafts = {
  /** @type {(callsign: string) => Draft} */
  load(callsign) {
    try {
      const { text, key } = JSON.parse(localStorage.getItem(`draft ${callsign}`) ?? "");
      return { text: String(text), key: String(key) };
    } catch {
      return { text: "", key: "" };
    }
  },
  /** @type {(callsign: string, draft: Draft | null) => void} */
  save(callsign, kept) {
    try {
      if (kept?.text) localStorage.setItem(`draft ${callsign}`, JSON.stringify(kept));
      else localStorage.removeItem(`draft ${callsign}`);
    } catch {}
  },
};

function showLimits() {
  const chosen = radio();
  const bytes = new TextEncoder().encode(box.value).length;
  const count = chosen && `${bytes} of ${chosen.max_bytes} bytes`;
  fill(
    limits,
    html("span", "", chosen ? `${chosen.link}: ${chosen.characters}` : ""),
    html("span", chosen && bytes > chosen.max_bytes ? "bad" : "", count ?? ""),
  );
  fileSender.useRadio(chosen);
  box.style.height = "auto";
  box.style.height = `${box.scrollHeight + 2}px`;
}

/** Asks what the link would make of the draft, and sends nothing. */
async function check() {
  const [asked, text] = [draft, draft.text.trim() || undefined];
  if (!radio()) return;
  const answer = await post("messages", { to: peer, radio: choice.value, text, check: true });
  if (asked !== draft || answer.status === 0) return;
  const isSilent = answer.data.radio?.confirms === false;
  fill(problem, answer.error);
  fill(
    remarks,
    ...(answer.data.remarks ?? []).map((/** @type {string} */ remark) => html("span", "", remark)),
    isSilent && html("span", "", "Replies are not confirmed: this radio lacks acknowledge = true."),
  );
  if (answer.ok) radios = radios.map((each) => (each === radio() ? answer.data.radio : each));
  showLimits();
}

/** @param {Draft} next */
function setDraft(next) {
  draft = next;
  if (box.value !== draft.text) box.value = draft.text;
  showLimits();
  clearTimeout(checkTimer);
  checkTimer = setTimeout(check, CHECK_DELAY_MS);
}

/** @type {(callsign: string, key: string) => void} */
function dropDraft(callsign, key) {
  if (drafts.load(callsign).key === key) drafts.save(callsign, null);
  if (draft.key !== key) return;
  fill(problem);
  fill(remarks);
  setDraft({ text: "", key: "" });
}

box.oninput = () => {
  setDraft({ text: box.value, key: crypto.getRandomValues(new Uint32Array(4)).join("-") });
  drafts.save(peer, draft);
};

box.onkeydown = (/** @type {KeyboardEvent} */ event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  element.requestSubmit();
};

// On a phone the keyboard stays open.
button.onmousedown = (/** @type {Event} */ event) => event.preventDefault();
choice.onchange = () => setDraft({ ...draft });

element.onsubmit = async (/** @type {Event} */ event) => {
  event.preventDefault();
  const [to, text, key] = [peer, draft.text.trim(), draft.key];
  if (!text || button.disabled) return;
  button.disabled = true;
  const answer = await post("messages", { to, text, key, radio: choice.value || undefined });
  button.disabled = false;
  if (answer.ok) {
    dropDraft(to, key);
    onSent(answer.data.message);
  } else if (to === peer) {
    fill(problem, answer.error, answer.status === 0 && " Your text is kept: send it again.");
  }
};

/**
 * That of the conversation so far, or the only one that has heard the station. Else the owner must
 * choose, since the wrong band may be a band without a licence.
 * @type {(list: MessageList, status: Status) => string}
 */
function usualRadio({ messages }, status) {
  const names = radios.map(({ name }) => name);
  const used = messages.map((message) => message.radio).filter((name) => names.includes(name));
  const hearing = status.radios
    .filter(({ name, heard }) => names.includes(name) && heard.some(({ station }) => station === peer))
    .map(({ name }) => name);
  return used.pop() ?? [hearing, names].find((some) => some.length === 1)?.[0] ?? "";
}

/** @type {(value: string, label: string) => HTMLElement} */
const option = (value, label) => withAttributes(html("option", "", label), { value });

export const composer = {
  element,

  /** @param {string} text */
  complain(text) {
    fill(problem, text);
  },

  /** @type {(callsign: string, sent: (message: Message) => void) => void} */
  open(callsign, sent) {
    [peer, onSent, radios] = [callsign, sent, []];
    element.hidden = !peer;
    choice.hidden = true;
    for (const part of [problem, remarks, choice]) fill(part);
    fileSender.open(peer, composer.complain);
    setDraft(drafts.load(peer));
    if (peer && hasKeyboard()) box.focus();
  },

  /** @type {(list: MessageList, status: Status) => void} */
  show(list, status) {
    const able = list.radios.filter(({ obstacle }) => !obstacle);
    const names = (/** @type {MessageRadio[]} */ some) => some.map(({ name }) => name).join();
    if (list.messages.some(({ key }) => key === draft.key)) dropDraft(peer, draft.key);
    if (able.length === 0) fill(problem, list.radios[0]?.obstacle ?? "No radio here has messages.");
    if (names(able) === names(radios)) return;
    radios = able;
    fill(choice, option("", "Choose a radio"), ...able.map(({ name, link }) => option(name, `${name} (${link})`)));
    choice.value = usualRadio(list, status);
    choice.hidden = able.length < 2;
    setDraft({ ...draft });
  },
};
