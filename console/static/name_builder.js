// Builds a product's name from the vocabulary. The name's text is the only state.

import { element } from "./dom.js";

const root = document.getElementById("name-builder");
const name = root.querySelector("[name=name]");
const field = root.querySelector("[data-field]");
const value = root.querySelector("[data-value]");
const pickers = [...root.querySelectorAll("[data-one-of]")];

const encode = (text) => text.replace(/[/=<>{}|%]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
const same = (one, other) => one.localeCompare(other, "en", { sensitivity: "base" }) === 0;
const elements = () => name.value.split("/").map((text) => text.trim()).filter(Boolean);
const optionFor = (picker, text) => [...picker.options].find((option) => same(option.value, text));

// Puts `added` in place of the element that `replaces` picks, or else at the end.
function put(added, replaces) {
  const texts = elements();
  const place = texts.findIndex(replaces);
  texts[place < 0 ? texts.length : place] = added;
  name.value = texts.filter(Boolean).join("/");
  name.dispatchEvent(new Event("input", { bubbles: true }));
}

function followName() {
  for (const picker of pickers) {
    picker.value = elements().map((text) => optionFor(picker, text)).find(Boolean)?.value ?? "";
  }
}

function addDetail() {
  const text = encode(value.value.trim());
  if (!text) return value.focus();
  const prefix = field.value && `${encode(field.value)}=`;
  value.value = "";
  put(prefix + text, (old) => (prefix ? same(old.slice(0, prefix.length), prefix) : same(old, text)));
}

for (const picker of pickers) {
  picker.addEventListener("change", () => put(picker.value, (text) => optionFor(picker, text)));
}
field.addEventListener("change", () => {
  const { type, choices = "[]" } = field.selectedOptions[0].dataset;
  value.type = type === "date" || type === "time" ? type : "text";
  root.querySelector("datalist").replaceChildren(...JSON.parse(choices).map((choice) => element("option", { value: choice })));
});
root.querySelector("[data-add]").addEventListener("click", addDetail);
// Enter must not publish from here, before the readers have been looked at.
root.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  if (event.target === value) addDetail();
});
name.addEventListener("input", followName);
followName();
