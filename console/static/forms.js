// Sends forms without leaving the page, so that a refusal or a dead link loses nothing typed.

import { element, note, parse, phrase, update } from "./dom.js";
import { refresh } from "./live.js";

const NOTICE_MS = 8000;
const PREVIEW_AFTER_MS = 250;
const PATIENCE_MS = 90_000;
const previews = new WeakMap();
let noticeTimer;
let problems = 0;

export function announce(text) {
  const slot = document.getElementById("notice");
  slot.replaceChildren(...(text ? [note("good", text)] : []));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => slot.replaceChildren(), NOTICE_MS);
}

function fieldsOf(form, submitter) {
  const texts = [...new FormData(form, submitter)].filter(([, value]) => typeof value === "string");
  return new URLSearchParams(texts.filter(([name]) => name !== "csrf"));
}

// Resolves to the server's JSON, or to `{ page }`. Unlike fetch, this reports an upload's progress.
function post(address, body, onProgress) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    const unsent = () => resolve({ refusal: { headline: phrase("unsent") } });
    request.open("POST", address);
    request.setRequestHeader("Talaia-Script", "1");
    request.setRequestHeader("Talaia-Csrf", document.querySelector("meta[name=csrf]").content);
    if (onProgress) {
      request.setRequestHeader("Content-Type", "application/octet-stream");
      request.upload.onprogress = onProgress;
    } else request.timeout = PATIENCE_MS;
    request.onerror = request.ontimeout = unsent;
    request.onload = () => {
      if (request.status !== 200) unsent();
      else if (request.getResponseHeader("Content-Type").includes("json")) resolve(JSON.parse(request.response));
      else resolve({ page: parse(request.response) });
    };
    request.send(body);
  });
}

async function send(form, submitter) {
  const address = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  const fields = fieldsOf(form, submitter);
  const file = form.querySelector("[type=file]")?.files[0];
  if (!file) return post(address, fields);
  fields.set("filename", file.name);
  const bar = element("progress", { "aria-label": phrase("uploading"), "data-own": "" });
  form.append(bar);
  const joined = `${address}${address.includes("?") ? "&" : "?"}${fields}`;
  const answer = await post(joined, file, (sent) => (bar.value = sent.loaded / (sent.total || 1)));
  bar.remove();
  return answer;
}

function clearProblems(form) {
  for (const shown of form.querySelectorAll(".problem")) shown.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

function placeForProblems(form) {
  return form.querySelector("[data-problems]") ?? form;
}

function showProblem(form, { headline, detail, field }) {
  const shown = note("danger", headline, detail ? element("small", { lang: "en" }, detail) : "");
  const id = `problem-${++problems}`;
  for (const [name, value] of Object.entries({ id, role: "alert", "data-own": "" })) shown.setAttribute(name, value);
  shown.classList.add("problem");
  const control = field && form.querySelector(`[name="${CSS.escape(field)}"]:not([type=hidden])`);
  (control?.closest(".field, fieldset") ?? placeForProblems(form)).append(shown);
  if (control) {
    control.closest("details")?.setAttribute("open", "");
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-describedby", id);
    control.focus();
  }
  shown.scrollIntoView({ block: "nearest" });
}

function confirmed(question, label) {
  const dialog = document.getElementById("confirmation");
  dialog.querySelector("#question").textContent = question;
  dialog.querySelector("[value=yes]").textContent = label;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function submit(form, submitter) {
  const question = submitter?.dataset.confirm ?? form.dataset.confirm;
  const button = submitter ?? form.querySelector("button:not([type=button])");
  if (question && !(await confirmed(question, button.firstChild.textContent))) return;
  clearProblems(form);
  form.setAttribute("aria-busy", "true");
  const sent = fieldsOf(form).toString();
  const answer = await send(form, submitter);
  if (answer.to) {
    // The form stays busy, so that it is not sent twice while the next page loads.
    sessionStorage.setItem("notice", answer.notice);
    return location.assign(answer.to);
  }
  form.removeAttribute("aria-busy");
  if (answer.refusal) {
    if (form.dataset.preview) preview(form);
    return showProblem(form, answer.refusal);
  }
  if (answer.page) return showPage(answer.page);
  // On a slow link, the user may be typing the next thing already.
  if (fieldsOf(form).toString() === sent) form.reset();
  form.dispatchEvent(new Event("console:done", { bubbles: true }));
  announce(answer.notice);
  await refresh();
  if (form.isConnected && form.dataset.preview) preview(form);
}

function showPage(page) {
  const content = page.getElementById("content");
  update(content ? [content] : page.body.children);
  if (content) document.querySelector("[data-select], #content [autofocus]")?.focus();
}

export function preview(form) {
  clearTimeout(previews.get(form));
  form.dataset.stale = "";
  const timer = setTimeout(async () => {
    const answer = await post(form.dataset.preview, fieldsOf(form));
    if (previews.get(form) !== timer) return;
    form.querySelector(".problem.of-preview")?.remove();
    if (answer.page) {
      update(answer.page.body.children);
      delete form.dataset.stale;
    } else if (answer.refusal && !form.querySelector(".problem")) {
      const shown = note("danger", answer.refusal.headline, element("small", { lang: "en" }, answer.refusal.detail ?? ""));
      shown.classList.add("problem", "of-preview");
      shown.dataset.own = "";
      placeForProblems(form).append(shown);
    }
  }, PREVIEW_AFTER_MS);
  previews.set(form, timer);
}

function acceptDrops() {
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      const zone = event.target.closest?.(".drop") ?? document.querySelector(".drop");
      if (!zone || !event.dataTransfer.types.includes("Files")) return;
      // A file that misses the zone would otherwise replace the page.
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type !== "drop" || !event.dataTransfer.files.length) return;
      const first = new DataTransfer();
      first.items.add(event.dataTransfer.files[0]);
      const input = zone.querySelector("input");
      input.files = first.files;
      input.dispatchEvent(new Event("input", { bubbles: true }));
    });
  }
}

export function handleForms() {
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (event.defaultPrevented || !form.matches("[method=post]:not([data-plain])")) return;
    event.preventDefault();
    if (!form.hasAttribute("aria-busy")) submit(form, event.submitter);
  });
  document.addEventListener("input", ({ target }) => {
    if (target.matches("select")) target.dataset.touched = "";
    if (target.form?.dataset.preview) preview(target.form);
  });
  document.addEventListener("reset", ({ target }) => {
    for (const select of target.querySelectorAll("select")) delete select.dataset.touched;
  });
  document.addEventListener("focusin", ({ target }) => target.matches("[data-select]") && target.select());
  addEventListener("pageshow", ({ persisted }) => {
    if (persisted) for (const form of document.forms) form.removeAttribute("aria-busy");
  });
  acceptDrops();
}
