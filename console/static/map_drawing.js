// Drawing one shape. Every tool takes a list of points, which come from clicks, from Enter at the
// centre of the map, or from typed positions.

const LEAST_POINTS = { point: 1, box: 2, circle: 2, line: 2, polygon: 3 };
const OPEN_ENDED = ["line", "polygon"];
const STYLE = { className: "shape drawn", interactive: false };

const round = (value) => Number(value.toFixed(5));
const wrap = (longitude) => round(L.Util.wrapNum(longitude, [-180, 180], true));
const position = ({ lat, lng }) => [wrap(lng), round(lat)];

function featureOf(shape, points) {
  const feature = (type, coordinates, more = {}) => ({ type: "Feature", properties: { shape, ...more }, geometry: { type, coordinates } });
  const positions = points.map(position);
  if (shape === "point") return feature("Point", positions[0]);
  if (shape === "circle") return feature("Point", positions[0], { radius_m: Math.round(points[0].distanceTo(points[1])) });
  if (shape === "line" || (shape === "polygon" && points.length < 3)) return feature("LineString", positions);
  if (shape === "polygon") return feature("Polygon", [[...positions, positions[0]]]);
  const box = L.latLngBounds(points);
  const [west, east] = box.getEast() - box.getWest() >= 360 ? [-180, 180] : [wrap(box.getWest()), wrap(box.getEast())];
  const [south, north] = [round(box.getSouth()), round(box.getNorth())];
  // West greater than east crosses the 180th meridian, and the ring then runs on beyond it.
  const far = east < west ? east + 360 : east;
  const ring = [[west, south], [far, south], [far, north], [west, north], [west, south]];
  return { ...feature("Polygon", [ring]), bbox: [west, south, east, north] };
}

// Decimal degrees, with a point or a comma, or degrees and minutes as they are read at sea.
export function readPosition(text) {
  const number = (digits) => Number((digits ?? "0").replace(",", "."));
  const part = String.raw`(\d+(?:[.,]\d+)?)(?:[°\s]+(\d+(?:[.,]\d+)?))?(?:['′\s]+(\d+(?:[.,]\d+)?))?[°'′"″\s]*`;
  const nautical = new RegExp(`^${part}([NS])[,;\\s]*${part}([EWO])$`, "i").exec(text.trim());
  const decimal = /^(-?\d+(?:\.\d+)?)\s*[,;\s]\s*(-?\d+(?:\.\d+)?)$/.exec(text.trim())
    ?? /^(-?\d+(?:,\d+)?)(?:\s*;\s*|,?\s+)(-?\d+(?:,\d+)?)$/.exec(text.trim());
  const angle = ([whole, minutes, seconds, side]) =>
    number(minutes) >= 60 || number(seconds) >= 60 ? NaN
      : (number(whole) + number(minutes) / 60 + number(seconds) / 3600) * (/[NE]/i.test(side) ? 1 : -1);
  const [latitude, longitude] = nautical ? [angle(nautical.slice(1, 5)), angle(nautical.slice(5))] : (decimal?.slice(1).map(number) ?? []);
  return Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 ? L.latLng(latitude, longitude) : null;
}

export class Drawing {
  constructor(map, root) {
    this.map = map;
    this.root = root;
    this.input = root.querySelector("[data-drawn]");
    this.typed = root.querySelector("[data-position]");
    this.shapes = L.featureGroup().addTo(map);
    this.tool = null;
    this.points = [];
    const actions = {
      finish: () => this.finish(),
      undo: () => this.undo(),
      clear: () => this.commit(null),
      add: () => this.addTyped(),
    };
    root.addEventListener("click", ({ target }) => {
      const { tool, do: action } = target.dataset;
      if (tool) this.choose(tool === this.tool ? null : tool);
      else actions[action]?.();
    });
    root.addEventListener("keydown", (event) => this.onKey(event));
    this.typed.addEventListener("input", () => this.typed.setCustomValidity(""));
    map.on("click", ({ latlng }) => this.tool && this.add(latlng));
    map.on("mousemove", ({ latlng }) => this.points.length && this.render(latlng));
    map.on("dblclick", () => this.tool && this.finish());
    this.input.form?.addEventListener("console:done", () => this.show(null));
    this.render();
  }

  // Sets the drawing without telling anyone.
  show(feature) {
    this.input.value = feature ? JSON.stringify(feature) : "";
    this.choose(null);
  }

  choose(tool) {
    const hadFocus = this.root.querySelector(".map-help").contains(document.activeElement) || document.activeElement.dataset.do;
    this.tool = tool;
    this.points = [];
    this.typed.setCustomValidity("");
    this.map.doubleClickZoom[tool ? "disable" : "enable"]();
    this.render();
    if (tool || hadFocus) this.map.getContainer().focus({ preventScroll: true });
  }

  onKey(event) {
    if (!this.tool) return;
    const onMap = event.target === this.map.getContainer();
    if (event.key === "Escape") this.choose(null);
    else if (event.key === "Enter" && event.target === this.typed) this.addTyped();
    else if (event.key === "Enter" && onMap) this.add(this.map.getCenter());
    else if (event.key === "Backspace" && onMap) this.undo();
    else return;
    event.preventDefault();
  }

  addTyped() {
    const point = readPosition(this.typed.value);
    this.typed.setCustomValidity(point ? "" : this.typed.dataset.wrong);
    if (!point) return void this.typed.reportValidity();
    this.typed.value = "";
    if (!this.map.getBounds().contains(point)) this.map.fitBounds([...this.points, point], { maxZoom: this.map.getZoom(), padding: [36, 36] });
    this.add(point);
  }

  add(point) {
    // Marking the same place twice, as a double click does, ends a line or polygon.
    if (this.points.at(-1)?.equals(point)) return this.finish();
    this.points.push(point);
    if (OPEN_ENDED.includes(this.tool)) this.render();
    else this.finish();
  }

  undo() {
    this.points.pop();
    this.render();
  }

  finish() {
    if (this.points.length >= LEAST_POINTS[this.tool]) this.commit(featureOf(this.tool, this.points));
    else this.render();
  }

  commit(feature) {
    this.show(feature);
    this.input.dispatchEvent(new Event("input", { bubbles: true }));
    this.root.dispatchEvent(new CustomEvent("map:drawn", { detail: feature, bubbles: true }));
  }

  render(pointer) {
    const points = pointer ? [...this.points, pointer] : this.points;
    const kept = this.input.value && !this.tool ? JSON.parse(this.input.value) : null;
    const feature = points.length > 1 ? featureOf(this.tool, points) : kept;
    const dot = (at) => L.circleMarker(at, { ...STYLE, className: "shape drawn dot", radius: 5 });
    const pointToLayer = ({ properties }, at) => (properties?.radius_m ? L.circle(at, { ...STYLE, radius: properties.radius_m }) : dot(at));
    this.shapes.clearLayers();
    if (feature) L.geoJSON(feature, { ...STYLE, pointToLayer }).addTo(this.shapes);
    for (const point of this.points) dot(point).addTo(this.shapes);
    if (!pointer) this.renderControls();
  }

  renderControls() {
    const find = (selector) => this.root.querySelector(selector);
    this.root.classList.toggle("drawing", Boolean(this.tool));
    for (const button of this.root.querySelectorAll("[data-tool]")) {
      button.setAttribute("aria-pressed", button.dataset.tool === this.tool);
    }
    find(".map-help").hidden = !this.tool;
    find("[data-steps-shown]").textContent = find("[aria-pressed=true]")?.dataset.steps ?? "";
    // They appear with the tool and not with a point, so that the map never shifts in mid-drawing.
    find("[data-do=finish]").hidden = find("[data-do=undo]").hidden = !OPEN_ENDED.includes(this.tool);
    find("[data-do=finish]").disabled = this.points.length < LEAST_POINTS[this.tool];
    find("[data-do=clear]").hidden = !this.input.value || Boolean(this.tool);
  }
}
