// Files in a conversation: a link to each that came, and those that are on their way out.
import { get, post } from "./api.js";
import { bar, fill, html, withAttributes } from "./dom.js";
import { duration, listed, size } from "./format.js";

const PART_BYTES = 128 * 1024;
const PART_TRIES = 5;
const POLL_MS = 1000;

const picker = /** @type {HTMLInputElement} */ (
  withAttributes(html("input", ""), { type: "file", hidden: true })
);
const button = withAttributes(html("button", "button attach", "File"), {
  type: "button",
  "aria-label": "Send a file",
});
const rows = html("div", "uploads");

let peer = "";
/** @type {MessageRadio | undefined} */
let radio;
/** @type {(text: string) => void} */
let complain;
let pollTimer = 0;
let lastAsking = 0;
/**
 * By the ID of their upload, to be sent again.
 * @type {Map<number, File>}
 */
const picked = new Map();

/** @param {Message} message */
export function fileLink({ file, radio: name }) {
  if (!file) return false;
  const href = `files/${encodeURIComponent(file)}?radio=${encodeURIComponent(name)}`;
  return html("p", "actions", withAttributes(html("a", "action", "Download"), { href, download: file }));
}

/** @param {Upload} upload */
function progress(upload) {
  const { state, to, size: whole, uploaded_bytes, sent_bytes = 0, rate_bytes_s, left_s } = upload;
  if (state === "uploading") return `Uploading to this station: ${size(uploaded_bytes)} of ${size(whole)}`;
  if (upload.waits_for) return `Waiting for the ${upload.waits_for === "duty_cycle" ? "duty cycle" : "radio"}`;
  if (state === "offering") return `Calling ${to}`;
  if (state !== "sending") return `${to} is checking it`;
  const pace = rate_bytes_s && left_s ? [`${size(rate_bytes_s)}/s`, `${duration(left_s)} left`] : [];
  return listed(`${size(sent_bytes)} of ${size(whole)}`, ...pace);
}

/** @type {(label: string, verb: string, upload: Upload) => HTMLElement} */
function action(label, verb, { id, name }) {
  const attributes = { type: "button", "data-verb": verb, "data-id": id, "aria-label": `${label}: ${name}` };
  return withAttributes(html("button", "action", label), attributes);
}

/** @param {Upload} upload */
function outcome({ to, result }) {
  if (!result?.ok) return html("p", "bad", `✗ ${result?.error}`);
  return html("p", "good", `✓ ${to} has it, as ${result.name}`);
}

/**
 * The buttons are children of their own, so that they keep the focus while the figures change.
 * @param {Upload} upload
 */
function row(upload) {
  const { id, name, result, sent_bytes = 0 } = upload;
  const state = result
    ? [outcome(upload)]
    : [bar(sent_bytes / Math.max(1, upload.size), "good"), html("p", "quiet", progress(upload))];
  return [
    html("div", "upload", html("strong", "", name), ...state),
    html(
      "div",
      "actions",
      result?.ok === false && picked.has(id) && action("Retry", "retry", upload),
      action(result ? "Dismiss" : "Cancel", "cancel", upload),
    ),
  ];
}

async function refresh() {
  const asking = ++lastAsking;
  clearTimeout(pollTimer);
  const answer = peer ? await get("uploads.json") : null;
  if (asking !== lastAsking) return;
  const uploads = /** @type {Upload[]} */ (answer?.data.uploads ?? []).filter(({ to }) => to === peer);
  const isCutOff = answer?.status === 0;
  if (!isCutOff) fill(rows, ...uploads.flatMap(row));
  if (isCutOff || uploads.some(({ result }) => !result)) pollTimer = setTimeout(refresh, POLL_MS);
}

/** The daemon says how much it has, so a part whose answer was lost is not taken twice.
 * @type {(upload: Upload, file: File) => Promise<string>} */
async function sendParts(upload, file) {
  for (let tries = 0; upload.state === "uploading"; ) {
    const { id, uploaded_bytes: offset } = upload;
    const body = await file.slice(offset, offset + PART_BYTES).arrayBuffer().catch(() => null);
    if (!body) return `${file.name} can no longer be read. Choose it again.`;
    const answer = await get(`uploads/part?id=${id}&offset=${offset}`, { method: "POST", body });
    if (answer.ok) upload = answer.data.upload;
    else if (answer.status === 404) return ""; // it was cancelled
    tries = upload.uploaded_bytes > offset || upload.state !== "uploading" ? 0 : tries + 1;
    if (tries === PART_TRIES) return answer.error;
    if (tries > 0) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  return "";
}

/** @param {File} file */
async function send(file) {
  const answer = await post("uploads", { to: peer, radio: radio?.name, name: file.name, size: file.size });
  complain(answer.error);
  if (!answer.ok) return;
  picked.set(answer.data.upload.id, file);
  refresh();
  const error = await sendParts(answer.data.upload, file);
  if (error) complain(error);
  refresh();
}

button.onclick = () => picker.click();

picker.onchange = () => {
  const file = picker.files?.[0];
  picker.value = "";
  if (file) send(file);
};

rows.onclick = async (/** @type {Event} */ { target }) => {
  const { verb, id } = /** @type {HTMLElement} */ (target).dataset;
  if (!verb) return;
  const file = picked.get(Number(id));
  picked.delete(Number(id));
  await post("uploads/cancel", { id: Number(id) });
  if (verb === "retry" && file) send(file);
  else refresh();
};

export const fileSender = {
  rows,
  controls: [picker, button],

  /** @type {(callsign: string, onProblem: (text: string) => void) => void} */
  open(callsign, onProblem) {
    [peer, complain] = [callsign, onProblem];
    fill(rows);
    refresh();
  },

  /** @param {MessageRadio | undefined} chosen */
  useRadio(chosen) {
    radio = chosen;
    button.hidden = chosen?.link !== "arq";
  },
};
