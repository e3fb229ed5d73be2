// The map of map.html. Leaflet treats strings as HTML, so it is only ever given elements.

import { element, whenPresent } from "./dom.js";
import { Drawing } from "./map_drawing.js";
import { addGraticule } from "./map_graticule.js";

const TONES = ["neutral", "info", "good", "warning", "danger"];
const views = new WeakMap();

// For a page's own script: `.map` is Leaflet's, and `.drawing.show(feature)` sets the drawing.
export function viewOf(root) {
  return views.get(root);
}

class MapView {
  constructor(root) {
    this.root = root;
    this.hiddenLayers = new Set();
    this.fetched = new Map();
    this.groups = [];
    const calm = { zoomAnimation: false, fadeAnimation: false, markerZoomAnimation: false };
    const bare = { attributionControl: false, zoomControl: false, scrollWheelZoom: false, trackResize: false };
    const view = root.querySelector(".map-view");
    const map = (this.map = L.map(view, { ...calm, ...bare, minZoom: 1, maxZoom: 18 }));
    map.setView([44, 8], 4);
    // The wheel scrolls the page until the map is chosen.
    map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
    this.addControls();
    if (root.dataset.tiles) L.tileLayer(root.dataset.tiles, { referrerPolicy: "strict-origin" }).addTo(map);
    if (root.dataset.outlines) this.addOutlines(root.dataset.outlines);
    addGraticule(map);
    if (root.querySelector("[data-tool]")) this.drawing = new Drawing(map, root);
    for (const type of ["pointerdown", "keydown"]) root.addEventListener(type, () => (this.isHandled = true));
    new ResizeObserver(() => {
      map.invalidateSize();
      if (!this.isHandled) this.fit();
    }).observe(view);
    document.addEventListener("console:updated", () => root.isConnected && this.showLayers());
    this.showLayers();
  }

  addControls() {
    const { zoomIn, zoomOut, fit } = this.root.dataset;
    const zoom = L.control.zoom({ position: "topright", zoomInTitle: zoomIn, zoomOutTitle: zoomOut }).addTo(this.map);
    const button = element("a", { href: "#", role: "button", title: fit, "aria-label": fit }, "▣");
    L.DomEvent.disableClickPropagation(button);
    button.addEventListener("click", (event) => {
      event.preventDefault();
      this.fit();
    });
    zoom.getContainer().append(button);
    L.control.scale({ imperial: false, position: "bottomright" }).addTo(this.map);
  }

  addOutlines(address) {
    this.map.createPane("outlines").style.zIndex = 300;
    const outlines = L.geoJSON(null, {
      pane: "outlines",
      style: { className: "outline" },
      pointToLayer: (_, at) => L.circleMarker(at, { radius: 3, pane: "outlines" }),
      onEachFeature: (feature, shape) => {
        const name = feature.properties?.title ?? feature.properties?.name;
        if (name) shape.bindTooltip(() => element("span", {}, name), { sticky: true });
        shape.on("click", () => this.tell("map:outline", feature));
      },
    }).addTo(this.map);
    let timer;
    const load = () => {
      clearTimeout(timer);
      const mine = (timer = setTimeout(async () => {
        const seen = this.map.getBounds();
        const within = (value, most) => Math.max(-most, Math.min(most, value)).toFixed(4);
        const box = [within(seen.getWest(), 180), within(seen.getSouth(), 90), within(seen.getEast(), 180), within(seen.getNorth(), 90)];
        const target = new URL(address, location.href);
        target.searchParams.set("bbox", box.join());
        target.searchParams.set("zoom", this.map.getZoom());
        const found = await fetchJson(target);
        if (found?.type && mine === timer) outlines.clearLayers().addData(found);
      }, 200));
    };
    this.map.on("moveend", load);
    load();
  }

  async showLayers() {
    const source = document.getElementById(`${this.root.id}-layers`)?.dataset.layers;
    if (!source || source === this.source) return;
    this.source = source;
    const layers = JSON.parse(source);
    for (const { url } of layers) if (url && !this.fetched.has(url)) this.fetched.set(url, fetchJson(url));
    const contents = await Promise.all(layers.map(({ url, features }) => (url ? this.fetched.get(url) : features)));
    if (source !== this.source) return;
    for (const group of this.groups) group.remove();
    const groups = layers.map((layer, index) => this.groupOf(layer, contents[index]));
    this.groups = groups.filter(Boolean);
    const entries = layers.map((layer, index) => this.legendEntry(layer, groups[index]));
    this.root.querySelector(".map-legend").replaceChildren(...entries);
    if (!this.isHandled) this.fit();
  }

  // Null if it is not GeoJSON in degrees, as another unit's file may not be.
  groupOf(layer, content) {
    const classOf = ({ properties }) => `shape ${TONES.includes(properties?.tone) ? properties.tone : layer.tone}`;
    try {
      return content && L.geoJSON(content, {
        coordsToLatLng: ([longitude, latitude]) => {
          if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 540)) throw new RangeError();
          return L.latLng(latitude, longitude);
        },
        style: (feature) => (feature.geometry?.type === "Point" ? {} : { className: classOf(feature) }),
        pointToLayer: (feature, at) => {
          const radius = Number(feature.properties?.radius_m);
          const className = classOf(feature);
          return radius > 0 ? L.circle(at, { radius, className }) : L.circleMarker(at, { radius: 6, className: `${className} dot` });
        },
        onEachFeature: (feature, shape) => {
          const popup = popupOf(feature.properties ?? {}, Boolean(layer.url));
          if (popup) shape.bindPopup(popup, { maxWidth: Math.min(300, this.map.getSize().x - 110), maxHeight: 220 });
          shape.on("click", () => this.tell("map:feature", feature));
        },
      });
    } catch {
      return null;
    }
  }

  legendEntry({ name, tone }, group) {
    if (!group) return element("span", { class: "badge warning" }, `${name}: ${this.root.dataset.unreadable}`);
    if (!group.getLayers().length) return "";
    const box = element("input", { type: "checkbox" });
    box.checked = !this.hiddenLayers.has(name);
    const apply = () => {
      this.hiddenLayers[box.checked ? "delete" : "add"](name);
      this.map[box.checked ? "addLayer" : "removeLayer"](group);
    };
    box.addEventListener("change", apply);
    apply();
    const [sample, stroke] = [L.SVG.create("svg"), L.SVG.create("path")];
    stroke.setAttribute("d", "M0 6H26");
    stroke.setAttribute("class", `shape ${tone}`);
    sample.setAttribute("aria-hidden", "true");
    sample.append(stroke);
    return element("label", { class: "check" }, box, sample, name);
  }

  fit() {
    const shown = [...this.groups, this.drawing?.shapes].filter((group) => group && this.map.hasLayer(group));
    const bounds = L.featureGroup(shown.flatMap((group) => group.getLayers())).getBounds();
    if (bounds.isValid() && this.map.getSize().x) this.map.fitBounds(bounds, { padding: [36, 36], maxZoom: 13, animate: false });
  }

  tell(type, detail) {
    this.root.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
  }
}

function popupOf(properties, isForeign) {
  const { title, detail, href } = properties;
  if (isForeign) {
    const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
    const lines = Object.entries(properties).slice(0, 30).map(([key, value]) => `${key}: ${text(value)}`);
    return lines.length ? () => element("div", {}, ...lines.map((line) => element("p", {}, line))) : null;
  }
  if (!title) return null;
  const heading = () => (String(href).startsWith("/console/") ? element("a", { href }, title) : element("strong", {}, title));
  return () => element("div", {}, heading(), detail ? element("p", {}, detail) : "");
}

async function fetchJson(address) {
  try {
    return await (await fetch(address, { headers: { "Talaia-Script": "1" } })).json();
  } catch {
    return null;
  }
}

whenPresent("[data-map]", (root) => views.set(root, new MapView(root)));
