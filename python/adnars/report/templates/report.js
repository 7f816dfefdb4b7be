"use strict";

// A sample's plots wait in a template, so that a page of hundreds opens at once.
function draw(details) {
  const template = details.querySelector("template");
  if (template) template.replaceWith(template.content);
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const natural = new Intl.Collator(undefined, { numeric: true }).compare;
  const compare = "numeric" in heading.dataset ? (one, other) => one - other : natural;
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows].sort((first, second) => {
    const [one, other] = [first, second].map((row) => row.cells[heading.cellIndex].dataset.order);
    // Blanks go last in either direction.
    if (one === undefined || other === undefined) return (one === undefined) - (other === undefined);
    return sign * compare(one, other);
  });
  body.append(...rows);
}

// Every word must be in a sample's row. Its libraries and its section follow it.
function filter() {
  const words = document.querySelector("#filter").value.toLowerCase().split(/\s+/);
  const status = document.querySelector("#status").value;
  const fits = (row) => {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    return (!status || row.dataset.status === status) && words.every((word) => text.includes(word));
  };
  const rows = [...document.querySelectorAll("#samples tbody tr")];
  const shown = new Set();
  for (const row of rows) {
    row.hidden = document.querySelector(row.querySelector("a").hash).hidden = !fits(row);
    if (!row.hidden) shown.add(row.cells[0].dataset.order);
  }
  for (const row of document.querySelectorAll("#libraries tbody tr")) {
    row.hidden = !shown.has(row.cells[0].dataset.order) && !fits(row);
  }
  const count = shown.size < rows.length ? `${shown.size} of ${rows.length}` : "";
  document.querySelector("#shown").value = count;
}

function save(figure) {
  const svg = new XMLSerializer().serializeToString(figure.querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  link.download = figure.dataset.name.replace(/[^\w.+-]+/g, "_") + ".svg";
  link.click();
}

document.addEventListener("click", ({ target }) => {
  if (target.closest(".sortable th")) sortBy(target.closest("th"));
  else if (target.matches(".save")) save(target.closest("figure"));
  else if (target.matches("#samples a")) document.querySelector(target.hash).open = true;
});
document.addEventListener("input", filter);
document.addEventListener("toggle", ({ target }) => draw(target), true);

let closedBeforePrinting = [];
addEventListener("beforeprint", () => {
  closedBeforePrinting = [...document.querySelectorAll("details:not([open])")];
  for (const details of closedBeforePrinting) {
    draw(details);
    details.open = true;
  }
});
addEventListener("afterprint", () => closedBeforePrinting.forEach((details) => (details.open = false)));
