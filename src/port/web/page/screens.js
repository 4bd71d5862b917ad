// The page's screens. Each has an address, as in #/name/argument, and a place in the menu.
import { byId, fill, html } from "./dom.js";
import { offerLogin } from "./login.js";

/**
 * @typedef {object} Screen
 * @property {string} name In its address. Its element has the id `${name}-screen`.
 * @property {string} title
 * @property {boolean} [needsLogin]
 * @property {(status: Status) => boolean} [isOffered]
 * @property {(status: Status) => number} [badge] A count beside its title.
 * @property {(root: HTMLElement, argument: string, status: Status) => void} [open]
 *   Called each time that it comes into sight, and when the argument changes.
 * @property {(status: Status) => void} [update] For each news from the daemon, while in sight.
 * @property {() => void} [close]
 */

/** @type {Screen[]} */
let screens = [];
/** @type {{status: Status, session: Session} | null} */
let known = null;
/** @type {{screen: Screen, argument: string} | null} */
let shown = null;
let loginAt_ms = 0;

/** @type {(name: string, argument?: string) => string} */
export function addressOf(name, argument = "") {
  return `#/${name}${argument && "/"}${encodeURIComponent(argument)}`;
}

/** @param {string} name */
export function isOffered(name) {
  return offered().some((screen) => screen.name === name);
}

function offered() {
  if (!known) return screens.slice(0, 1);
  const { status, session } = known;
  return screens.filter(
    (screen) => (session !== "none" || !screen.needsLogin) && (screen.isOffered?.(status) ?? true),
  );
}

function addressed() {
  const [, name, ...rest] = location.hash.split("/");
  const screen = offered().find((each) => each.name === name) ?? screens[0];
  try {
    return { screen, argument: decodeURIComponent(rest.join("/")) };
  } catch {
    return { screen, argument: "" };
  }
}

/** @param {Screen} screen */
function rootOf({ name }) {
  if (!byId(`${name}-screen`)) {
    const root = html("section", "screen");
    root.id = `${name}-screen`;
    byId("login").before(root);
  }
  return byId(`${name}-screen`);
}

/**
 * The links stay in place, and so does the keyboard's focus.
 * @type {(current: Screen, status: Status) => void}
 */
function showMenu(current, status) {
  const menu = byId("menu");
  const offers = offered();
  menu.hidden = offers.length < 2;
  screens.forEach((screen, index) => {
    const link = /** @type {HTMLElement} */ (menu.children[index]);
    const count = screen.badge?.(status) ?? 0;
    link.hidden = !offers.includes(screen);
    link.setAttribute("aria-current", screen === current ? "page" : "false");
    fill(link, screen.title, count > 0 && html("span", "badge", String(count)));
  });
}

function show() {
  if (!known) return;
  const { screen, argument } = addressed();
  const isLocked = Boolean(screen.needsLogin) && known.session !== "in";
  const wasLocked = !byId("login").hidden;
  showMenu(screen, known.status);
  byId("login").hidden = !isLocked;
  byId("logout").hidden = known.session !== "in";
  for (const each of screens) rootOf(each).hidden = isLocked || each !== screen;
  if (shown && (isLocked || shown.screen !== screen)) shown.screen.close?.();

  const isOpen = shown?.screen === screen && shown.argument === argument;
  shown = isLocked ? null : { screen, argument };
  if (isLocked && !wasLocked) byId("password").focus();
  if (isLocked) return;
  if (isOpen) screen.update?.(known.status);
  else screen.open?.(rootOf(screen), argument, known.status);
}

/**
 * News that was asked for before a login went without its cookie, and must not undo it.
 * @type {(status: Status, session: Session, askedAt_ms: number) => void}
 */
export function updateScreens(status, session, askedAt_ms) {
  known = { status, session: known && askedAt_ms < loginAt_ms ? known.session : session };
  show();
}

/** @param {Screen[]} all The first is the one at no address. */
export function offerScreens(all) {
  screens = all;
  for (const { name } of screens) {
    const link = byId("menu").appendChild(html("a", ""));
    link.setAttribute("href", addressOf(name));
  }
  addEventListener("hashchange", show);
  offerLogin((session) => {
    loginAt_ms = performance.now();
    if (known) updateScreens(known.status, session, loginAt_ms);
  });
}
