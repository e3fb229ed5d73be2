// What every page runs.

import { announce, handleForms } from "./forms.js";
import { keepUpToDate } from "./live.js";

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
document.cookie = `talaia-zone=${zone}; path=/console; max-age=31536000; samesite=lax`;

const menuButton = document.querySelector(".menu-button");
menuButton?.addEventListener("click", () => {
  menuButton.setAttribute("aria-expanded", menuButton.getAttribute("aria-expanded") === "false");
});

handleForms();
keepUpToDate();
announce(sessionStorage.getItem("notice"));
sessionStorage.removeItem("notice");
document.documentElement.dataset.ready = "";
