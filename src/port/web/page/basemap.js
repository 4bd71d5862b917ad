// An empty map: Leaflet, the owner's tiles if there are any, a grid, and range rings.
import { get } from "./api.js";
import { html } from "./dom.js";
import { distance, roundUp } from "./format.js";

const KM_PER_DEGREE = 111.2;
const GRID_GAP_PX = 110;
const RING_GAP_PX = 70;
const MAX_RINGS = 12;

/**
 * Leaflet comes without types.
 * @typedef {any} Leaflet
 * @typedef {{L: Leaflet, map: Leaflet, setHome: (place: Place) => void}} Basemap
 */

/** @type {Promise<Leaflet> | null} */
let leaflet = null;

/** @type {(tag: string, properties: object) => Promise<unknown>} */
function load(tag, properties) {
  return new Promise((onload, onerror) => {
    document.head.prepend(Object.assign(html(tag, ""), properties, { onload, onerror }));
  });
}

/** Null if it is missing. */
function loadLeaflet() {
  leaflet ??= Promise.all([
    load("link", { rel: "stylesheet", href: "leaflet.css" }),
    load("script", { src: "leaflet.js" }),
  ]).then(
    () => /** @type {any} */ (window).L,
    () => (leaflet = null),
  );
  return leaflet;
}

/** @type {(place: Place | null) => [number, number] | null} */
export function pointOf(place) {
  const { latitude_deg = null, longitude_deg = null } = place ?? {};
  return latitude_deg === null || longitude_deg === null ? null : [latitude_deg, longitude_deg];
}

/**
 * Leaflet would take a string for HTML.
 * @type {(L: Leaflet, point: unknown, content: HTMLElement, options?: object) => Leaflet}
 */
export function marker(L, point, content, options = {}) {
  const icon = L.divIcon({ html: content, className: "spot", iconSize: [0, 0] });
  return L.marker(point, { icon, keyboard: false, interactive: false, ...options });
}

/** @type {(least: number, most: number, step: number) => number[]} */
function multiples(least, most, step) {
  const first = Math.ceil(least / step);
  const length = Math.max(0, Math.floor(most / step) - first + 1);
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** @type {(L: Leaflet, map: Leaflet) => Leaflet[]} */
function grid(L, map) {
  const [seen, all] = [map.getBounds(), map.getBounds().pad(1)];
  const step = roundUp(((seen.getEast() - seen.getWest()) * GRID_GAP_PX) / map.getSize().x);
  const style = { className: "graticule", pane: "ground", interactive: false };
  /** @type {(degrees: number, signs: string) => HTMLElement} */
  const label = (degrees, signs) =>
    html(
      "span",
      "degrees",
      `${Number(Math.abs(degrees).toFixed(5))}°${signs[Number(degrees < 0)]}`,
    );
  return [
    ...multiples(all.getSouth(), all.getNorth(), step).flatMap((north) => [
      L.polyline(
        [
          [north, all.getWest()],
          [north, all.getEast()],
        ],
        style,
      ),
      marker(L, [north, seen.getWest()], label(north, "NS"), style),
    ]),
    ...multiples(all.getWest(), all.getEast(), step).flatMap((east) => [
      L.polyline(
        [
          [all.getSouth(), east],
          [all.getNorth(), east],
        ],
        style,
      ),
      marker(
        L,
        [seen.getNorth(), east],
        label(L.Util.wrapNum(east, [-180, 180], true), "EW"),
        style,
      ),
    ]),
  ];
}

/** @type {(L: Leaflet, map: Leaflet, home: [number, number]) => Leaflet[]} */
function rings(L, map, home) {
  const bounds = map.getBounds();
  const height_km = (bounds.getNorth() - bounds.getSouth()) * KM_PER_DEGREE;
  const step_km = roundUp((height_km * RING_GAP_PX) / map.getSize().y);
  const centre_km = map.distance(home, map.getCenter()) / 1000;
  const reach_km = Math.min(map.distance(map.getCenter(), bounds.getNorthEast()) / 1000, 3000);
  return multiples(
    Math.max(step_km, centre_km - reach_km),
    Math.min(centre_km + reach_km, 3000),
    step_km,
  )
    .slice(0, MAX_RINGS)
    .flatMap((km) => [
      L.circle(home, { radius: km * 1000, className: "ring", pane: "rings", interactive: false }),
      marker(L, [home[0] - km / KM_PER_DEGREE, home[1]], html("span", "range", distance(km)), {
        pane: "rings",
      }),
    ]);
}

/**
 * A credit may be HTML, of which only the words are shown.
 * @type {(L: Leaflet, map: Leaflet, root: HTMLElement) => Promise<void>}
 */
async function addTiles(L, map, root) {
  const { ok, error, data } = await get("basemap.json");
  const credit = ok && data.credit && new DOMParser().parseFromString(data.credit, "text/html");
  if (!ok || credit)
    root.append(html("p", ok ? "credit" : "credit bad", ok ? credit.body.textContent : error));
  if (ok && data.tiles)
    L.tileLayer(data.tiles, { minZoom: data.min_zoom, maxNativeZoom: data.max_zoom }).addTo(map);
}

/**
 * Fills `root`, which must be in sight. Without Leaflet it says so there, and gives null.
 * @type {(root: HTMLElement) => Promise<Basemap | null>}
 */
export async function openBasemap(root) {
  const L = await loadLeaflet();
  root.classList.add("map");
  root.replaceChildren();
  if (!L) {
    root.append(
      html("p", "absent", "The map needs Leaflet. On the station: sudo apt install libjs-leaflet"),
    );
    return null;
  }
  root.setAttribute("role", "application");
  root.setAttribute("aria-label", "Map. The arrow keys move it, and plus and minus zoom.");
  const options = {
    attributionControl: false,
    zoomControl: false,
    minZoom: 1,
    maxZoom: 18,
    zoomSnap: 0.5,
    trackResize: false,
  };
  const map = L.map(root, options).setView([20, 0], 2);
  map.createPane("ground").style.zIndex = 100;
  map.createPane("rings").style.zIndex = 300;
  L.control.zoom({ position: "bottomright" }).addTo(map);
  addTiles(L, map, root);

  /** @type {[number, number] | null} */
  let home = null;
  let guides = L.layerGroup();
  function drawGuides() {
    if (map.getSize().x === 0) return;
    guides.remove();
    guides = L.layerGroup([...grid(L, map), ...(home ? rings(L, map, home) : [])]).addTo(map);
  }
  map.on("moveend", drawGuides);
  new ResizeObserver(() => root.clientWidth > 0 && map.invalidateSize()).observe(root);
  drawGuides();
  return {
    L,
    map,
    setHome(place) {
      if (String(home) === String(pointOf(place))) return;
      home = pointOf(place);
      drawGuides();
    },
  };
}

/**
 * A map on which a tap, or Enter for its middle, picks a position. `start` may be null. What it
 * gives moves the pin to a position that was typed.
 * @type {(root: HTMLElement, start: Place | null, picked: (latitude_deg: number, longitude_deg: number) => void) => Promise<(place: Place) => void>}
 */
export async function pickPosition(root, start, picked) {
  const basemap = await openBasemap(root);
  if (!basemap) return () => {};
  const { L, map, setHome } = basemap;
  const pin = marker(L, [0, 0], html("span", "home"));
  /** @param {Place | null} place */
  function show(place) {
    const point = pointOf(place);
    if (!place || !point) return;
    pin.setLatLng(point).addTo(map);
    setHome(place);
    if (!map.getBounds().contains(point)) map.panTo(point);
  }
  /** @param {Leaflet} point */
  function pick(point) {
    const [latitude_deg, longitude_deg] = [point.lat, point.wrap().lng].map((each) =>
      Number(each.toFixed(5)),
    );
    show({ latitude_deg, longitude_deg });
    picked(latitude_deg, longitude_deg);
  }
  if (pointOf(start)) map.setView(pointOf(start), 13);
  show(start);
  root.classList.add("picker");
  map.on("click", (/** @type {Leaflet} */ event) => pick(event.latlng));
  root.onkeydown = (event) => {
    if (event.key === "Enter" && event.target === root) pick(map.getCenter());
  };
  return show;
}
