"use strict";
const tip = document.getElementById("tip");
let marked = null;

function hideTip() {
  marked?.classList.remove("near");
  tip.hidden = true;
}

function showNearest(section, plot, event) {
  const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
  let nearest = null;
  let least = 40;
  for (const dot of plot.querySelectorAll("g:not(.off) > circle")) {
    const distance = Math.hypot(dot.cx.baseVal.value - pointer.x, dot.cy.baseVal.value - pointer.y);
    // Later dots are drawn on top, so they win a tie.
    if (distance <= least) [nearest, least] = [dot, distance];
  }
  hideTip();
  if (!nearest) return;
  marked = nearest;
  marked.classList.add("near");
  const label = section.querySelector(`input[data-curve="${nearest.parentNode.dataset.curve}"]`).parentNode;
  tip.textContent = `${nearest.dataset.tip}\n${label.textContent}`;
  tip.hidden = false;
  tip.style.left = "0";
  const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, room))}px`;
  tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 14)}px`;
}

// Sorts a table by one column: numbers from the highest, texts from A, and the other way at a second click.
function sortBy(table, heading) {
  const cellOf = (row) => row.cells[heading.cellIndex];
  const isNumeric = "value" in cellOf(table.tBodies[0].rows[0]).dataset;
  const isRising = heading.ariaSort ? heading.ariaSort === "descending" : !isNumeric;
  const order = (a, b) =>
    isNumeric ? a.dataset.value - b.dataset.value : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  const rows = [...table.tBodies[0].rows].sort((a, b) => (isRising ? 1 : -1) * order(cellOf(a), cellOf(b)));
  rows.forEach((row) => table.tBodies[0].append(row));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = isRising ? "ascending" : "descending";
}

function enliven(root) {
  for (const heading of root.querySelectorAll("table.sortable th")) {
    heading.addEventListener("click", () => sortBy(heading.closest("table"), heading));
  }
  for (const link of root.querySelectorAll("a[data-link]")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      const charts = document.getElementById(link.hash.slice(1));
      charts?.setAttribute("open", "");
      charts?.scrollIntoView();
    });
  }
  // Without scripts, the browser shows these titles itself.
  for (const title of root.querySelectorAll("circle > title")) {
    title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
  for (const section of root.querySelectorAll("section.chart")) {
    for (const plot of section.querySelectorAll("svg[role=img]")) {
      plot.addEventListener("pointermove", (event) => showNearest(section, plot, event));
      plot.addEventListener("pointerdown", (event) => showNearest(section, plot, event));
      plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideTip());
    }
    section.addEventListener("change", ({ target }) => {
      for (const curve of section.querySelectorAll(`g[data-curve="${target.dataset.curve}"]`)) {
        curve.classList.toggle("off", !target.checked);
      }
    });
  }
}

enliven(document);
addEventListener("scroll", hideTip);
addEventListener("beforeprint", () => document.getElementById("inputs")?.setAttribute("open", ""));
