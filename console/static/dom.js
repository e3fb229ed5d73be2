// Making elements, and changing them in place. Text is only ever set as text.

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function note(tone, ...children) {
  return element("div", { class: `note ${tone}` }, element("div", {}, ...children));
}

export function phrase(name) {
  const phrases = document.getElementById("phrases").content;
  return phrases.querySelector(`[data-phrase="${name}"]`).textContent;
}

export function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

// Calls `start` once for each element that matches, now or after any update of the page.
export function whenPresent(selector, start) {
  const started = new WeakSet();
  const look = () => {
    for (const found of document.querySelectorAll(selector)) {
      if (started.has(found)) continue;
      started.add(found);
      start(found);
    }
  };
  document.addEventListener("console:updated", look);
  look();
}

// What the user or our script has set, and the server knows nothing of.
const OWN_ATTRIBUTES = ["open", "aria-busy", "aria-invalid", "aria-describedby"];

// Makes `shown` like `fresh`. Elements that stay keep their focus and what was typed in them.
// `data-keep` leaves an element alone, and `data-own` marks one that our script has added.
export function morph(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown.hasAttribute("data-keep") || shown.isEqualNode(fresh)) return;
  const chosen = shown.matches("select[data-touched]") ? shown.value : null;
  copyAttributes(shown, fresh);
  morphChildren(shown, fresh);
  if (chosen !== null) {
    shown.value = chosen;
    shown.dataset.touched = "";
  }
}

function copyAttributes(shown, fresh) {
  for (const name of new Set([...shown.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (OWN_ATTRIBUTES.includes(name) || value === shown.getAttribute(name)) continue;
    if (value === null) shown.removeAttribute(name);
    else shown.setAttribute(name, value);
  }
}

function morphChildren(shown, fresh) {
  const isOwn = (node) => node.hasAttribute?.("data-own");
  const spare = new Map();
  for (const node of shown.childNodes) {
    if (isOwn(node)) continue;
    const key = keyOf(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const pairs = [...fresh.childNodes].map((node) => [spare.get(keyOf(node))?.shift(), node]);
  for (const left of spare.values()) for (const node of left) node.remove();
  // Moving an element would take its focus away, so the others are moved around it.
  let next = shown.firstChild;
  for (const [old, node] of pairs) {
    while (next && isOwn(next)) next = next.nextSibling;
    if (old && (old === next || old.contains(document.activeElement))) next = old.nextSibling;
    else shown.insertBefore(old ?? node, next);
    if (old) morph(old, node);
  }
}

// Text typed for one thing must never end up in the form of another.
function keyOf(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const marks = ["id", "action", "name"].map((name) => node.getAttribute(name));
  if (node.matches("[type=checkbox], [type=radio]")) marks.push(node.getAttribute("value"));
  if (node.matches(".field, .check")) marks.push(keyOf(node.querySelector("input, select, textarea")));
  return JSON.stringify([node.nodeName, ...marks]);
}

// Morphs each of these elements into the one on the page that has its id.
export function update(freshElements) {
  for (const fresh of [...freshElements]) {
    const shown = document.getElementById(fresh.getAttribute("id"));
    if (shown) morph(shown, fresh);
  }
  document.dispatchEvent(new Event("console:updated"));
}
