// The settings screen. Its fields, their ranges and their errors all come from the daemon.
import { get, post } from "./api.js";
import { pickPosition } from "./basemap.js";
import { fill, html } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {string} key
 * @property {"boolean" | "number" | "choice" | "text" | "secret"} type
 * @property {string | null} value
 * @property {boolean} is_set
 * @property {number | null} usual
 * @property {number} min
 * @property {number} max
 * @property {string | null} unit
 * @property {string[]} choices
 *
 * @typedef {{id: string, kind: string, name: string | null, is_on: boolean, fields: Field[]}} Group
 * @typedef {{key: string, input: HTMLInputElement, error: HTMLElement, loaded: string}} Row
 * @typedef {{group: Group, toggle: HTMLInputElement | null, rows: Row[]}} Part
 */

/** @type {Record<string, string>} */
const TITLES = {
  station: "Station",
  radios: "Radio",
  beacon: "Beacon",
  "aprs-is": "APRS-IS",
  digipeater: "Digipeater",
};

/**
 * A title and advice, where a key's own name says too little.
 * @type {Record<string, [string, string?]>}
 */
const WORDS = {
  adaptive: ["Follow the path with the rate"],
  spreading_factor: ["Spreading factor", "up for range"],
  bandwidth: ["Bandwidth", "kHz"],
  duty_cycle: ["Duty cycle", "empty for no limit"],
  symbol: ["Symbol", "two characters, as in /- for a house"],
  path: ["Digipeater path", "as in WIDE1-1"],
  server: ["Server", "host:port"],
  receive_only: ["Never transmit for the internet"],
  beacon: ["Show this station on the internet's maps"],
  max_hops: ["Most hops"],
  fallback: ["Repeat only while APRS-IS is down"],
};

let version = "";
let shownAnswer = "";
/** @type {Part[]} */
let parts = [];
const form = html("form", "settings");
const outcome = html("p", "");
const actions = html("div", "buttons");
const footer = html("div", "card save", outcome, actions);
outcome.setAttribute("role", "alert");

/** @param {HTMLInputElement} input */
const valueOf = (input) => (input.type === "checkbox" ? String(input.checked) : input.value.trim());

/** @param {Field} field */
function inputFor({ type, value, is_set, usual, min, choices }) {
  const options = choices.map((choice) => html("option", "", choice));
  const element = type === "choice" ? html("select", "", ...options) : html("input", "");
  const input = /** @type {HTMLInputElement} */ (element);
  if (type === "boolean") {
    input.type = "checkbox";
    input.checked = value ? /^(true|yes|on|1)$/i.test(value) : Boolean(usual);
  } else if (type === "choice") {
    input.value = value?.toLowerCase().replace(/[_ ]/, "-") ?? choices[usual ?? 0];
  } else {
    input.type = type === "secret" ? "password" : "text";
    input.value = value ?? "";
    input.placeholder = type === "secret" && is_set ? "unchanged" : String(usual ?? "");
    input.autocomplete = type === "secret" ? "new-password" : "off";
    input.autocapitalize = "off";
    // A phone's keypad for numbers has no minus sign.
    if (type === "number" && min >= 0) input.inputMode = "decimal";
  }
  return input;
}

/** @type {(group: Group, field: Field) => [HTMLElement, Row]} */
function rowFor(group, field) {
  const { key, type, min, max, unit } = field;
  const [title, advice] = WORDS[key] ?? [key[0].toUpperCase() + key.slice(1).replace("_", " ")];
  const range = type === "number" && `${min} to ${max} ${unit ?? ""}`.trim();
  const hint = html("span", "quiet", [range, advice].filter(Boolean).join("; "));
  const input = inputFor(field);
  const error = html("p", "error");
  input.name = `${group.id}/${key}`;
  error.id = `${input.name}/error`;
  input.setAttribute("aria-describedby", error.id);
  const label = html("label", type, html("span", "", title, " ", hint), input);
  return [html("div", "field", label, error), { key, input, error, loaded: valueOf(input) }];
}

/** @param {Row[]} rows */
function positionPicker(rows) {
  const inputs = rows.filter(({ key }) => /itude$/.test(key)).map(({ input }) => input);
  const typed = () => {
    const [north, east] = inputs.map((input) => Number(typedIn(input) || NaN));
    const isPlace = Math.abs(north) <= 90 && Math.abs(east) <= 180;
    return { latitude_deg: isPlace ? north : null, longitude_deg: isPlace ? east : null };
  };
  const button = buttonFor("Pick the position on a map", async () => {
    const map = html("div", "map");
    button.replaceWith(map);
    const movePin = await pickPosition(map, typed(), (...degrees) => {
      inputs.forEach((input, index) => (input.value = String(degrees[index])));
      offerSave();
    });
    for (const input of inputs) input.addEventListener("change", () => movePin(typed()));
    map.focus();
  });
  return html("div", "position", button);
}

/** @param {Group} group */
function cardFor(group) {
  const built = group.fields.map((field) => rowFor(group, field));
  const rows = built.map(([, row]) => row);
  const fields = html("div", "fields", ...built.map(([element]) => element));
  const title = html("h2", "", TITLES[group.kind], " ", html("span", "quiet", group.name));
  const isPort = group.kind !== "station" && group.kind !== "radios";
  const toggle = isPort ? /** @type {HTMLInputElement} */ (html("input", "")) : null;
  if (toggle) {
    Object.assign(toggle, { type: "checkbox", checked: group.is_on, name: group.id });
    toggle.addEventListener("change", () => (fields.hidden = !toggle.checked));
  }
  if (group.kind === "station") fields.append(positionPicker(rows));
  fields.hidden = !group.is_on;
  parts.push({ group, toggle, rows });
  return html("section", "card", html(toggle ? "label" : "div", "boolean", title, toggle), fields);
}

/** @param {Part} part */
function changedRows({ toggle, rows }) {
  if (toggle && !toggle.checked) return [];
  return rows.filter(({ input, loaded }) => valueOf(input) !== loaded);
}

/** @param {HTMLInputElement} input */
function typedIn(input) {
  // Many keypads have only a decimal comma.
  return input.closest(".number") ? valueOf(input).replace(",", ".") : valueOf(input);
}

function changes() {
  /** @type {Record<string, Record<string, string> | null>} */
  const all = {};
  for (const part of parts) {
    const isOn = part.toggle?.checked ?? true;
    const values = changedRows(part).map(({ key, input }) => [key, typedIn(input)]);
    if (values.length > 0 || isOn !== part.group.is_on)
      all[part.group.id] = isOn ? Object.fromEntries(values) : null;
  }
  return all;
}

/** The field that an error names first, among those that were changed and then their neighbours. */
function rowAtFault(/** @type {string} */ error) {
  const changed = parts.flatMap(changedRows);
  const ids = Object.keys(changes());
  const near = parts.filter(({ group }) => ids.includes(group.id)).flatMap(({ rows }) => rows);
  const placeOf = (/** @type {Row} */ { key }) => error.search(new RegExp(`\\b${key}\\b`));
  const named = [...changed, ...near].filter((row) => placeOf(row) >= 0 && row.input.offsetParent);
  return named.sort((a, b) => placeOf(a) - placeOf(b))[0] ?? (changed.length === 1 && changed[0]);
}

/** @type {(title: string, action: () => void, classes?: string) => HTMLElement} */
function buttonFor(title, action, classes = "") {
  const button = html("button", `button ${classes}`, title);
  button.setAttribute("type", "button");
  button.addEventListener("click", action);
  return button;
}

/** @type {(tone: string, text: string, ...buttons: HTMLElement[]) => void} */
function say(tone, text, ...buttons) {
  outcome.className = tone;
  fill(outcome, text);
  actions.replaceChildren(...buttons);
  footer.hidden = !text && buttons.length === 0;
}

function offerSave() {
  if (Object.keys(changes()).length === 0) return say("", "");
  const submit = html("button", "button primary", "Save");
  say("", "", buttonFor("Undo", () => load()), submit);
}

/** @param {string} error */
function showError(error) {
  const row = rowAtFault(error);
  offerSave();
  outcome.className = "bad";
  fill(outcome, row ? "Nothing was saved." : error);
  if (!row) return;
  fill(row.error, error);
  row.input.setAttribute("aria-invalid", "true");
  row.input.focus();
  row.error.scrollIntoView({ block: "center" });
}

/** @param {boolean} confirmed */
async function save(confirmed) {
  for (const { input, error } of parts.flatMap(({ rows }) => rows)) {
    input.removeAttribute("aria-invalid");
    fill(error);
  }
  say("quiet", "Saving…");
  const { ok, status, error, data } = await post("settings", {
    version,
    confirmed,
    changes: changes(),
  });
  if (ok) return load("Saved, and in force.");
  if (status !== 409) return showError(error);
  const choices = data.needs_confirming
    ? [buttonFor("Back", offerSave), buttonFor("Change it anyway", () => save(true), "primary")]
    : [buttonFor("Load it again", () => load())];
  say("fair", error, ...choices);
  choices[0].focus();
}

/** With `keepsForm`, an answer that brings nothing new leaves alone what is being typed. */
async function load(news = "", keepsForm = false) {
  const { ok, error, data } = await get("settings.json");
  const answer = JSON.stringify(data);
  if (keepsForm && ok && answer === shownAnswer) return;
  shownAnswer = answer;
  parts = [];
  version = data.version;
  const cards = html("fieldset", "", ...(ok ? data.groups.map(cardFor) : []));
  cards.toggleAttribute("disabled", Boolean(data.locked));
  form.replaceChildren(cards, footer);
  if (!ok) say("bad", error, buttonFor("Try again", () => load()));
  else say(data.locked ? "fair" : "good", data.locked ?? news);
}

form.addEventListener("input", offerSave);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  save(false);
});

/** @type {import("./screens.js").Screen} */
export const settingsScreen = {
  name: "settings",
  title: "Settings",
  needsLogin: true,
  open(root) {
    root.replaceChildren(form);
    if (Object.keys(changes()).length === 0) load("", true);
  },
};
