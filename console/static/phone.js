// Keeps a phone's page up to date with one waiting request, and reads new messages aloud.

const root = document.documentElement;
const headers = { "Talaia-Script": "1" };
const PATIENCE_MS = 40_000;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const served = new Map(all("[data-part]").map((part) => [part.id, part.innerHTML]));
const heard = new Set(all("[data-message]").map((message) => message.dataset.message));
const rest = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let waiting;
let awake;

function speak(messages) {
  if (!messages.length || !window.speechSynthesis) return;
  speechSynthesis.cancel();
  for (const message of messages) {
    const words = new SpeechSynthesisUtterance(message.textContent);
    words.lang = message.lang || root.lang;
    speechSynthesis.speak(words);
  }
}

function show(html, isAnswer) {
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const fresh of all("[data-part]", page)) {
    const isSame = served.get(fresh.id) === fresh.innerHTML;
    if (fresh.id === "notice" ? !isAnswer : isSame) continue;
    served.set(fresh.id, fresh.innerHTML);
    document.getElementById(fresh.id).replaceChildren(...fresh.childNodes);
  }
  Object.assign(root.dataset, page.documentElement.dataset);
  root.lang = page.documentElement.lang;
  const news = all("[data-message]").filter((message) => !heard.has(message.dataset.message));
  for (const message of news) heard.add(message.dataset.message);
  speak(news.filter((message) => "speech" in message.dataset));
  const mayVibrate = navigator.userActivation?.hasBeenActive ?? true;
  if (mayVibrate && news.some((message) => "vibration" in message.dataset)) navigator.vibrate?.([400, 150, 400]);
  if (news.some((message) => message.matches(".instruction"))) scrollTo(0, 0);
  stayAwake();
}

// A dark screen hears no news.
async function stayAwake() {
  if (root.dataset.phase === "0") awake?.release();
  else if (!awake || awake.released) awake = await navigator.wakeLock?.request("screen").catch(() => null);
}

async function follow() {
  for (let failures = 0; ; ) {
    const address = new URL(location.href);
    // After a failure, ask for an answer at once, so that the warning goes as soon as it can.
    address.searchParams.set("version", failures ? "" : root.dataset.version);
    const turn = (waiting = new AbortController());
    const timer = setTimeout(() => turn.abort(), PATIENCE_MS);
    try {
      const response = await fetch(address, { headers, signal: turn.signal });
      if (response.status === 404) return location.reload();
      if (!response.ok) throw new Error(response.statusText);
      if (response.status === 200) show(await response.text());
      failures = 0;
    } catch {
      if (turn.signal.reason !== "again") failures += 1;
    }
    clearTimeout(timer);
    document.getElementById("lost").hidden = !failures;
    // At random, so that a whole ship does not come back in the same instant.
    await rest(failures ? Math.min(failures, 4) * (500 + 1500 * Math.random()) : 250);
  }
}

async function send(form) {
  const body = new URLSearchParams(new FormData(form));
  // The same words sent again after a lost answer are stored once.
  if (form.sent !== `${body}`) Object.assign(form, { sent: `${body}`, nonce: Math.random().toString(36).slice(2) });
  body.set("nonce", form.nonce);
  form.setAttribute("aria-busy", "true");
  const notice = document.getElementById("notice");
  try {
    const signal = AbortSignal.timeout?.(PATIENCE_MS / 2);
    const response = await fetch(location.pathname, { method: "POST", headers, body, signal });
    if (!response.ok) throw new Error(response.statusText);
    show(await response.text(), true);
    if (!notice.querySelector(".trouble")) {
      form.sent = null;
      for (const field of all("input:not([type=hidden])", form)) field.value = "";
    }
    waiting.abort("again");
  } catch {
    notice.replaceChildren(Object.assign(document.createElement("p"), { className: "trouble", textContent: notice.dataset.unsent }));
  }
  form.removeAttribute("aria-busy");
  notice.firstChild?.scrollIntoView({ block: "nearest" });
}

document.addEventListener("submit", (event) => {
  if ("plain" in event.target.dataset) return;
  event.preventDefault();
  if (!event.target.hasAttribute("aria-busy")) send(event.target);
});
document.addEventListener("click", ({ target }) => target.matches(".speak") && speak(all("#now p")));
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  waiting.abort("again");
  stayAwake();
});
root.classList.toggle("speaks", Boolean(window.speechSynthesis));
speak(all("#now [data-speech]"));
stayAwake();
follow();
