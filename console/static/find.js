// A box drawn on the map becomes the pattern's Bbox.

const area = document.getElementById("area");
area.addEventListener("map:drawn", ({ detail }) => {
  const pattern = [area.dataset.rest, detail && `Bbox{${detail.bbox.join()}}`].filter(Boolean).join("/");
  location.assign(`/console/find?${new URLSearchParams({ q: pattern })}`);
});
