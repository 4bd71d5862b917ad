// The kind of a station, by its APRS symbol: a word and a small picture.
import { html, svg } from "./dom.js";

/**
 * The symbol codes of the primary table and of the other one, and a line drawing 16 units square.
 * @typedef {{name: string, primary: string, other: string, path: string}} Kind
 * @type {Kind[]}
 */
const KINDS = [
  {
    name: "i-gate",
    primary: "&I",
    other: "&a",
    path: "M8 2a6 6 0 100 12A6 6 0 008 2M2 8h12M8 2c-3.5 3-3.5 9 0 12 3.5-3 3.5-9 0-12",
  },
  {
    name: "digipeater",
    primary: "#rm",
    other: "#",
    path: "M5 14l3-8 3 8M6 12h4M4 2.5a5 5 0 000 6M12 2.5a5 5 0 010 6",
  },
  {
    name: "weather station",
    primary: "_W",
    other: "_W",
    path: "M4.5 12.5a3 3 0 01-.3-6 4 4 0 017.7.5 2.8 2.8 0 01-.4 5.5z",
  },
  { name: "home", primary: "-y", other: "-", path: "M2 8l6-5.5L14 8M4 7v6.5h8V7" },
  {
    name: "vehicle",
    primary: "><kjuvRUafPF=*",
    other: ">kuv",
    path: "M2 11V8.5l2-4h8l2 4V11zM2.5 8.3h11M4.5 11v2M11.5 11v2",
  },
  {
    name: "cyclist",
    primary: "b",
    other: "",
    path: "M4 8a2.5 2.5 0 100 5 2.5 2.5 0 000-5M12 8a2.5 2.5 0 100 5 2.5 2.5 0 000-5M4 10.5L7 6h3.5M12 10.5L10 4H8.5",
  },
  {
    name: "on foot",
    primary: "[$)",
    other: "[",
    path: "M8 2a1.2 1.2 0 100 2.4A1.2 1.2 0 008 2M8 6v4l-2.5 4M8 10l2.5 4M4.5 8.5L8 6.5l3.5 2",
  },
  { name: "boat", primary: "sYC", other: "s", path: "M2 10.5h12L12 13.5H4zM8 10V2l4.5 6H8" },
  {
    name: "aircraft",
    primary: "'^Xg",
    other: "^",
    path: "M8 2v11M2 9.5L8 6l6 3.5M5.5 14L8 12.5l2.5 1.5",
  },
  { name: "balloon", primary: "O", other: "O", path: "M8 10.5C2 7 3.5 2 8 2s6 5 0 8.5V13M7 14h2" },
];
/** @type {Kind} */
const OTHER = { name: "station", primary: "", other: "", path: "M8 6a2 2 0 100 4 2 2 0 000-4" };

/** @param {string | null} symbol */
export function kindOf(symbol) {
  if (symbol?.length !== 2) return OTHER;
  const table = symbol[0] === "/" ? "primary" : "other";
  return KINDS.find((kind) => kind[table].includes(symbol[1])) ?? OTHER;
}

/** @type {(symbol: string | null, tone: string) => HTMLElement} */
export function pin(symbol, tone) {
  const picture = svg("path", { d: kindOf(symbol).path });
  return html(
    "span",
    `pin ${tone}`,
    svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, picture),
  );
}
