// Lines of latitude and longitude, so that a map with no tiles still says where things are.

import { element } from "./dom.js";

const STEPS = [60, 30, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];
const LEAST_SPACING_PX = 80;

function degrees(value, positive, negative) {
  const rounded = Number(value.toFixed(3));
  return `${Math.abs(rounded)}°${rounded > 0 ? positive : rounded < 0 ? negative : ""}`;
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(0, Math.floor(to / step) - first + 1) }, (_, n) => (first + n) * step);
}

export function addGraticule(map) {
  const pane = map.createPane("graticule");
  pane.style.zIndex = 350;
  pane.style.pointerEvents = "none";
  pane.setAttribute("aria-hidden", "true");
  const group = L.layerGroup().addTo(map);
  const inert = { pane: "graticule", interactive: false, keyboard: false };

  function line(from, to, text, iconAnchor) {
    L.polyline([from, to], { ...inert, className: "graticule" }).addTo(group);
    const icon = L.divIcon({ html: element("span", {}, text), className: "graticule-label", iconSize: null, iconAnchor });
    L.marker(from, { ...inert, icon }).addTo(group);
  }

  function draw() {
    group.clearLayers();
    const seen = map.getBounds();
    const [west, east] = [seen.getWest(), seen.getEast()];
    const [south, north] = [Math.max(seen.getSouth(), -85), Math.min(seen.getNorth(), 85)];
    const pixelsPerDegree = (256 * 2 ** map.getZoom()) / 360;
    const step = STEPS.findLast((size) => size * pixelsPerDegree >= LEAST_SPACING_PX) ?? STEPS[0];
    for (const longitude of multiples(step, west, east)) {
      const text = degrees(L.Util.wrapNum(longitude, [-180, 180], true), "E", "W");
      line([south, longitude], [north, longitude], text, [-3, 18]);
    }
    // A label in the bottom corner would run into those of the meridians.
    const lowest = map.containerPointToLatLng([0, map.getSize().y - 20]).lat;
    for (const latitude of multiples(step, south, north)) {
      line([latitude, west], [latitude, east], latitude > lowest ? degrees(latitude, "N", "S") : "", [-4, 17]);
    }
  }

  map.on("moveend", draw);
  draw();
}
