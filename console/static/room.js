// Names the features on the room's map, and moves the focus on so that an edit takes few keys.

import { element, whenPresent } from "./dom.js";
import { viewOf } from "./map.js";

const LOCAL_ZOOM = 7;
const LIKELY_KINDS = { polygon: "perimeter", circle: "perimeter", line: "road block", point: "resource" };

whenPresent("#room-map [data-map]", (root) => {
  const name = (shape) => {
    const title = shape.feature?.properties?.title;
    // Outlines of areas have a tooltip of their own.
    if (!title || shape.getTooltip()) return;
    shape.bindTooltip(element("span", {}, title), { permanent: true, direction: "top", className: "feature-name" });
  };
  viewOf(root).map.eachLayer(name).on("layeradd", ({ layer }) => name(layer));
});

document.addEventListener("console:done", ({ target }) => {
  const folder = target.closest("details");
  if (!folder) return;
  folder.open = false;
  folder.querySelector("summary").focus();
});

document.addEventListener("map:drawn", ({ target, detail }) => {
  if (!detail) return;
  // Positions that were typed into an empty map would be a speck on a continent.
  if (viewOf(target).map.getZoom() < LOCAL_ZOOM) viewOf(target).fit();
  const form = target.closest("form");
  const kind = form.querySelector("[name=kind]");
  if (!kind.matches("[data-touched]")) kind.value = LIKELY_KINDS[detail.properties.shape];
  form.querySelector("[name=name]").focus();
});
