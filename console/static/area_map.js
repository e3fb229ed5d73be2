// Opens a map on the imported areas and, in the alert wizard, lets one be picked by a click.

import { element } from "./dom.js";
import { viewOf } from "./map.js";

const root = document.getElementById("map");
const view = viewOf(root);
const { extent, pickLabel } = root.closest("[data-extent]").dataset;

// The map moves on to its layers, if it has any.
const corners = JSON.parse(extent).flatMap(([west, south, east, north]) => [[south, west], [north, east]]);
if (corners.length) view.map.fitBounds(corners, { animate: false });

function offer({ properties: area }, at) {
  const buttons = [area, ...area.within].map(({ ref, name }) => {
    const attributes = { form: "by-name", formnovalidate: "", name: "ref", value: ref };
    return element("button", attributes, `${pickLabel}: ${name}`);
  });
  view.map.openPopup(element("div", { class: "picks" }, ...buttons), at, { minWidth: 180 });
}

if (pickLabel) {
  // The click reaches the outline first, and then the map, which knows where it was.
  let clicked = null;
  root.addEventListener("map:outline", ({ detail }) => (clicked = detail));
  view.map.on("click", ({ latlng }) => {
    if (clicked) offer(clicked, latlng);
    clicked = null;
  });
  document.addEventListener("console:done", ({ target }) => {
    view.map.closePopup();
    if (target.contains(root)) view.drawing.show(null);
  });
}
