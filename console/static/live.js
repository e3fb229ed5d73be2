// Keeps the page's `data-live` parts up to date, and says so when it cannot.
// It asks again and again rather than holding a connection, of which a browser has few and a bad
// link drops many. An unchanged page is answered with headers alone.

import { element, note, parse, phrase, update } from "./dom.js";

const PATIENCE_MS = 20_000;
const LONGEST_REST_MS = 10_000;
let timer;
let latest = 0;

export async function refresh() {
  const everyMs = 1000 * document.body.dataset.refreshS;
  if (!everyMs) return;
  clearTimeout(timer);
  const turn = ++latest;
  const began = performance.now();
  const apply = await ask();
  // A slow answer must not undo a later one.
  if (turn !== latest) return;
  // A busy server or a thin link is given time for other things.
  const restMs = document.hidden ? LONGEST_REST_MS : Math.min(2 * (performance.now() - began), LONGEST_REST_MS);
  timer = setTimeout(refresh, Math.max(everyMs, restMs));
  apply();
}

async function ask() {
  const root = document.documentElement;
  const headers = { "Talaia-Script": "1", "Talaia-Refresh": root.dataset.digest };
  // Only silence counts as a loss: a long page may take a while on a thin link.
  const giveUp = new AbortController();
  let patience = setTimeout(() => giveUp.abort(), PATIENCE_MS);
  try {
    const response = await fetch(location.href, { headers, signal: giveUp.signal });
    clearTimeout(patience);
    patience = setTimeout(() => giveUp.abort(), 6 * PATIENCE_MS);
    if (!response.ok) throw new Error(response.statusText);
    if (response.status === 204) return () => warn();
    if (response.headers.get("Content-Type").includes("json")) {
      const { refusal } = await response.json();
      return () => warn(refusal.headline, refusal.code === "unauthorized");
    }
    const page = parse(await response.text());
    return () => {
      warn();
      root.dataset.digest = page.documentElement.dataset.digest;
      document.title = page.title;
      document.querySelector("meta[name=csrf]").content = page.querySelector("meta[name=csrf]").content;
      update(page.querySelectorAll("[data-live]"));
    };
  } catch {
    return () => warn(phrase("lost"));
  } finally {
    clearTimeout(patience);
  }
}

function warn(text = "", offerSignIn = false) {
  const slot = document.getElementById("connection");
  if ((slot.dataset.text ?? "") === text) return;
  slot.dataset.text = text;
  const link = element("a", { href: "/console/sign-in", target: "_blank" }, phrase("sign-in"));
  slot.replaceChildren(...(text ? [note("warning", text, " ", offerSignIn ? link : "")] : []));
}

export function keepUpToDate() {
  const everyMs = 1000 * document.body.dataset.refreshS;
  if (everyMs) timer = setTimeout(refresh, everyMs);
  addEventListener("online", refresh);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
