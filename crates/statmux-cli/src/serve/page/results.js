// Shows an answer, its charts, and the progress towards them. Only the charts come as markup, which the server escapes.

import * as api from "./api.js";
import { element, inFormWords } from "./form.js";

// Work that ends sooner than this needs no bar. It is then asked this often.
const PATIENCE_MS = 300;

export const byId = (id) => document.getElementById(id);
const each = (tag, texts) => texts.map((text) => element(tag, {}, text));

// Marks what is shown as belonging to an earlier state.
export function markStale() {
  for (const id of ["result", "warnings", "command", "charts", "table"]) byId(id).ariaBusy = "true";
  byId("done").replaceChildren();
}

function fill(id, ...children) {
  byId(id).replaceChildren(...children);
  byId(id).ariaBusy = "false";
}

function showWarnings(messages) {
  fill("warnings", ...each("li", messages.map(inFormWords)));
  byId("warnings").hidden = messages.length === 0;
}

export function showAnswer({ sentence, warnings, errors, notes, tables, command }, { hasCases, isOfANetwork }) {
  // A tool's configuration follows the sentences, after a blank line.
  const [words, ...configuration] = sentence.split("\n\n");
  fill(
    "result",
    ...each("p", words.split("\n")),
    ...each("pre", configuration.length ? [configuration.join("\n\n")] : []),
  );
  byId("result").classList.remove("fault");
  showWarnings([
    ...(hasCases ? ["this is the last case of a list; the table has them all"] : []),
    ...errors,
    ...warnings,
  ]);
  byId("table").open ||= hasCases || isOfANetwork;
  // A line breaks between flags, and not at their dashes.
  fill(
    "command",
    ...command
      .split(/ (?=--|#)/)
      .flatMap((part) => [" ", element("span", {}, part)])
      .slice(1),
  );
  const drawn = ({ header, rows }) =>
    element("table", {}, ...[each("th", header), ...rows.map((row) => each("td", row))].map((row) => element("tr", {}, ...row)));
  byId("table")
    .querySelector("div")
    .replaceChildren(...tables.map(drawn));
  byId("table")
    .querySelector("ul")
    .replaceChildren(...each("li", notes));
  Object.assign(byId("table"), { hidden: false, ariaBusy: "false" });
  byId("save").disabled = false;
}

// No earlier answer may stay beside a form that it does not belong to.
export function showNoAnswer(message) {
  fill("result", element("p", {}, message));
  byId("result").classList.add("fault");
  showWarnings([]);
  fill("command");
  fill("charts");
  byId("table").hidden = byId("save").disabled = true;
}

export function showCharts(markup) {
  byId("charts").innerHTML = markup;
  byId("charts").ariaBusy = "false";
  window.enliven(byId("charts"));
}

export function showNoCharts(reason) {
  fill("charts", element("p", { className: "caption" }, `There are no curves. ${reason}`));
}

const underWay = [];

function showProgress() {
  const shown = underWay.findLast((work) => work.isLong);
  byId("progress").hidden = !shown;
  if (!shown) return;
  byId("doing").textContent = shown.doing;
  const bar = byId("progress").querySelector("progress");
  if (shown.done > 0) bar.value = shown.done;
  else bar.removeAttribute("value");
}

// Runs `start(job)`, with a bar if it proves long.
export async function withProgress(doing, start) {
  const work = { doing, job: crypto.randomUUID() };
  underWay.push(work);
  const timer = setInterval(async () => {
    work.isLong = true;
    showProgress();
    work.done = await api.progress(work.job);
  }, PATIENCE_MS);
  try {
    return await start(work.job);
  } finally {
    clearInterval(timer);
    underWay.splice(underWay.indexOf(work), 1);
    showProgress();
  }
}
