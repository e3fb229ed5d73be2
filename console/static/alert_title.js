// Puts the alerts that wait for acknowledgement in the tab's title, where a hidden tab shows them.

let prefix = "";

function markTitle() {
  const plain = document.title.startsWith(prefix) ? document.title.slice(prefix.length) : document.title;
  const waiting = document.querySelector("#banners [data-title]")?.dataset.title;
  // As the browser does with a title, so that the prefix is recognised next time.
  prefix = waiting ? `${waiting.replace(/[\t\n\f\r ]+/g, " ").trim()} · ` : "";
  document.title = prefix + plain;
}

document.addEventListener("console:updated", markTitle);
markTitle();
