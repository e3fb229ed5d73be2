// After an answer, its form folds away, and the keyboard moves on to the next question.

let answered = null;

document.addEventListener("console:done", ({ target }) => {
  const folded = target.closest("details");
  folded?.removeAttribute("open");
  folded?.querySelector("summary").focus();
  answered = target.closest("#next") ? target : null;
});

document.addEventListener("console:updated", () => {
  if (!answered || answered.isConnected) return;
  answered = null;
  if (document.activeElement !== document.body) return;
  // Never a button: one key press too many would answer the question.
  const next = document.querySelector("#next [name=value]") ?? document.querySelector("#next h2");
  next?.focus({ preventScroll: true });
});
