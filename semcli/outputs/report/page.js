"use strict";

async function drawFigures() {
  const specs = JSON.parse(document.getElementById("specs").textContent);
  const figures = await Promise.all(
    Object.entries(specs).map(async ([id, spec]) => {
      const { view } = await vegaEmbed(document.getElementById(id), spec, { actions: false, renderer: "svg", mode: "vega-lite" });
      return { view, signals: spec.params.map((parameter) => parameter.name) };
    }),
  );
  const menus = [...document.querySelectorAll("select[data-signal]")];
  for (const menu of menus) {
    menu.addEventListener("change", () => {
      const name = menu.dataset.signal;
      for (const twin of menus.filter((other) => other.dataset.signal === name)) twin.value = menu.value;
      for (const { view } of figures.filter(({ signals }) => signals.includes(name))) {
        view.signal(name, Number(menu.value)).resize().runAsync();
      }
    });
  }
  document.body.dataset.drawn = "yes";
}

// Totals stay at the bottom, and empty cells just above them.
function sortBy(header) {
  const table = header.closest("table");
  const numeric = header.classList.contains("number");
  const current = header.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : !numeric;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const cell = (row) => row.cells[header.cellIndex];
  const last = (row) => 2 * row.classList.contains("total") + (cell(row).textContent === "");
  const compare = (a, b) =>
    Number(a.dataset.order) - Number(b.dataset.order) || a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  const rows = [...table.tBodies[0].rows];
  rows.sort((a, b) => last(a) - last(b) || (ascending ? 1 : -1) * compare(cell(a), cell(b)));
  table.tBodies[0].append(...rows);
}

for (const header of document.querySelectorAll("table.sortable th")) header.addEventListener("click", () => sortBy(header));
drawFigures();
