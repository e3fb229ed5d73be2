// Shows a product's file. Its bytes only ever become text, an image, shapes or the browser's PDF view.

import { element, note, whenPresent } from "./dom.js";

const MOST_BYTES = 128 * 1024;
const MOST_ROWS = 200;
const MOST_COLUMNS = 60;

function decode(bytes, isCut) {
  const mark = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  try {
    return new TextDecoder(mark ?? "utf-8", { fatal: true }).decode(bytes, { stream: isCut });
  } catch {
    // What a spreadsheet in western Europe saves.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function beginning(url) {
  const response = await fetch(url, { headers: { Range: `bytes=0-${MOST_BYTES - 1}`, "Talaia-Script": "1" } });
  if (response.status !== 206) throw new Error("Refused");
  const bytes = new Uint8Array(await response.arrayBuffer());
  const isCut = Number(response.headers.get("Content-Range").split("/")[1]) > bytes.length;
  return { text: decode(bytes, isCut), isCut };
}

function splitRows(text, separator) {
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n|\\r|\\n|$)`, "y");
  const rows = [[]];
  while (cell.lastIndex < text.length && rows.length <= 2 * MOST_ROWS) {
    const [, quoted, bare, end] = cell.exec(text);
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? bare);
    if (end !== separator) rows.push([]);
  }
  return { rows: rows.filter((row) => row.some(Boolean)), isWhole: cell.lastIndex >= text.length };
}

// The separator is the one that gives the most rows the same width. With decimal commas that is
// the semicolon, which also wins a tie.
function readTable(text) {
  const evenness = ({ rows }) => {
    const counts = new Map();
    for (const { length } of rows) if (length > 1) counts.set(length, (counts.get(length) ?? 0) + 1);
    return Math.max(0, ...counts.values());
  };
  const readings = [";", "\t", ","].map((separator) => splitRows(text, separator));
  return readings.reduce((best, reading) => (evenness(reading) > evenness(best) ? reading : best));
}

function sheet({ label, cut }, content, isCut) {
  const scrolling = element("div", { class: "sheet", tabindex: "0", role: "region", "aria-label": label }, content);
  return [scrolling, isCut ? note("info", cut) : ""];
}

const VIEWS = {
  async image({ url, label }) {
    const image = element("img", { src: url, alt: label });
    await image.decode();
    return [image];
  },
  pdf: ({ url, label }) => [element("iframe", { src: `${url}#navpanes=0&view=FitH`, title: label })],
  map: (_, root) => [root.querySelector("template").content.cloneNode(true)],
  async text(given) {
    const { text, isCut } = await beginning(given.url);
    return sheet(given, element("pre", {}, text), isCut);
  },
  async table(given) {
    const { text, isCut } = await beginning(given.url);
    const { rows, isWhole } = readTable(text);
    // The last row of a file that was cut may end in the middle of a number.
    const [header = [], ...body] = isCut && rows.length > 1 ? rows.slice(0, -1) : rows;
    const row = (tag, cells) => element("tr", {}, ...cells.slice(0, MOST_COLUMNS).map((cell) => element(tag, {}, cell)));
    const table = element(
      "table",
      { class: "grid" },
      element("thead", {}, row("th", header)),
      element("tbody", {}, ...body.slice(0, MOST_ROWS).map((cells) => row("td", cells))),
    );
    const isWide = rows.some((cells) => cells.length > MOST_COLUMNS);
    return sheet(given, table, isCut || !isWhole || isWide || body.length > MOST_ROWS);
  },
};

whenPresent(".preview", (root) => {
  const button = root.querySelector("button");
  const failure = note("warning", root.dataset.failed);
  async function show() {
    button.disabled = true;
    failure.remove();
    try {
      button.replaceWith(...(await VIEWS[root.dataset.kind](root.dataset, root)));
      document.dispatchEvent(new Event("console:updated"));
    } catch {
      button.before(failure);
      button.disabled = false;
    }
  }
  button.addEventListener("click", show);
  if ("atOnce" in root.dataset) show();
});
