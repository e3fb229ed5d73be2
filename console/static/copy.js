// A button with `data-copy` copies the field that this selector finds.

import { announce } from "./forms.js";

document.addEventListener("click", ({ target }) => {
  if (!target.dataset.copy) return;
  const field = document.querySelector(target.dataset.copy);
  field.focus();
  field.select();
  // Browsers withhold `navigator.clipboard` from a console on a local network without TLS.
  if (document.execCommand("copy")) announce(target.dataset.copied);
});
