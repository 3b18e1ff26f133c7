// Ties the form to the answer: each change ends the work on the state before it, and asks again.

import * as api from "./api.js";
import { clearErrors, drawFields, element, inFormWords, showError } from "./form.js";
import { QUESTIONS, likelyQuestion } from "./questions.js";
import { byId, markStale, showAnswer, showCharts, showNoAnswer, showNoCharts, withProgress } from "./results.js";
import {
  bodyFor,
  fields,
  fromFragment,
  hasFile,
  hasList,
  inputOf,
  isScenario,
  lacksFile,
  state,
  toFragment,
  typed,
  valueOf,
} from "./state.js";

// Half a word is not worth an error, and a slider on its way is not worth curves.
const TYPING_PAUSE_MS = 250;
const RESTING_MS = 60;
// Browsers refuse to change the address very often.
const ADDRESS_PAUSE_MS = 300;
const BUDGET_OF_CHARTS = "3s";
// Stands for the text of a scenario in the list of files, where no name is a folder's.
const TYPED_SCENARIO = "typed/";
const TABLE = /\.(csv|tsv|txt|xlsx|json)$/i;
const IN_A_SCENARIO = ["capacity", "buffer"];

let listed = { files: [], named: [], largest_upload: 0 };
let current = new AbortController();
let addressTimer;
let lastFault = "";
// The question that the user last picked, which a new file does not change if it can be asked of it.
let picked;

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const asking = (doing, route, body, signal) => withProgress(doing, (job) => api.post(route, { ...body, job }, signal));

function giveUp(reason) {
  showNoAnswer(reason);
  // A scenario that was written for an earlier form goes with its answer.
  if (!isScenario()) byId("scenario-text").value = "";
}

// Runs one piece of work in place of the last. Closing its connection is what stops the server's part of it.
async function anew(work) {
  current.abort();
  const { signal } = (current = new AbortController());
  markStale();
  try {
    await work(signal);
  } catch (fault) {
    if (signal.aborted) return;
    clearErrors();
    showError(fault);
    giveUp(inFormWords(fault.message));
    lastFault = fault.message;
  }
}

function keepAddress() {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", toFragment(api.token)), ADDRESS_PAUSE_MS);
}

async function answer(signal) {
  keepAddress();
  if (lacksFile()) throw new api.Fault(state.question.needs);
  const asked = bodyFor("answer");
  const answered = await asking("Working out the answer", "answer", asked, signal);
  lastFault = "";
  clearErrors();
  if (state.scenario !== null) answered.command += "  # with the scenario below saved under that name";
  showAnswer(answered, { hasCases: hasList(asked), isOfANetwork: state.question.group === "Networks" });
  if (state.scenario === null) byId("scenario-text").value = answered.scenario ?? "";
  await pause(RESTING_MS);
  await drawCharts(signal);
}

async function drawCharts(signal) {
  const body = bodyFor("report");
  body.fields.budget ??= BUDGET_OF_CHARTS;
  try {
    showCharts((await asking("Drawing the curves", "charts", body, signal)).html);
  } catch (fault) {
    if (signal.aborted) return;
    showError(fault);
    showNoCharts(inFormWords(fault.message));
  }
}

function changed({ isTyped }) {
  anew(async (signal) => {
    if (isTyped) await pause(TYPING_PAUSE_MS);
    signal.throwIfAborted();
    await answer(signal);
  });
}

function draw() {
  state.files = listed.files;
  const groups = Map.groupBy(QUESTIONS, (question) => question.group);
  const optionOf = (question) => new Option(question.title, question.id, false, question === state.question);
  byId("question").replaceChildren(
    ...[...groups].map(([label, group]) => element("optgroup", { label }, ...group.map(optionOf))),
  );
  const names = [...new Set([...listed.files, state.input].filter(Boolean))];
  const typedOnes = state.scenario === null ? [] : [new Option("As in the scenario that you edited", TYPED_SCENARIO)];
  byId("input").replaceChildren(
    new Option("As described here", ""),
    ...names.map((name) => new Option(name, name)),
    ...typedOnes,
  );
  byId("input").value = state.scenario === null ? state.input : TYPED_SCENARIO;
  drawFields(changed);
}

// Learns what the input holds, and may turn to the question that suits it.
async function takeInput(signal, { mayTurn }) {
  const isMissing = state.scenario === null && hasFile() && !listed.files.includes(state.input);
  // A file that needs a flag to be read has no facts yet, and the answer then says which.
  const facts =
    hasFile() && !isMissing ? await asking("Reading the file", "input", inputOf(), signal).catch(() => null) : null;
  signal.throwIfAborted();
  state.facts = facts;
  if (mayTurn && facts && !(state.question === picked && picked.takes.includes(facts.kind)))
    state.question = likelyQuestion(facts);
  draw();
  if (state.scenario === null) byId("scenario-text").value = isScenario() ? facts.text : "";
  if (isMissing)
    throw new api.Fault(`This is about ${state.input}, which the page does not have. Drop it here again.`, "input");
  await answer(signal);
}

// A table of links comes with the name of its table of subscribers.
function choose(name, signal, subscribers) {
  // What was typed for a file holds if the same one is dropped again, as when a link is restored.
  const isSame = name === state.input;
  if (!isSame) delete state.typed.file;
  Object.assign(state, { input: name, scenario: null });
  if (subscribers) typed().subscribers = subscribers;
  return takeInput(signal, { mayTurn: !isSame });
}

// Turns to a network if these files hold one of its two tables. The other may have come before. Says whether it did.
async function tookTables(names, signal) {
  const tables = { [state.facts?.kind]: state.input };
  tables.subscribers ??= state.typed.file?.subscribers;
  let isAmongThem = false;
  for (const name of names.filter((each) => TABLE.test(each))) {
    const { kind } = await api.post("input", { input: name }, signal).catch(() => ({}));
    if (!["links", "subscribers"].includes(kind)) continue;
    [tables[kind], isAmongThem] = [name, true];
  }
  signal.throwIfAborted();
  if (isAmongThem) await choose(tables.links ?? tables.subscribers, signal, tables.links && tables.subscribers);
  return isAmongThem;
}

function take(files) {
  if (files.length === 0) return;
  anew(async (signal) => {
    for (const file of files) {
      if (file.size > listed.largest_upload) {
        const limit = `${listed.largest_upload / 2 ** 20} MiB`;
        throw new api.Fault(
          `${file.name} is over the limit of ${limit}. Name it as you start: statmux serve FILE`,
          "input",
        );
      }
      listed = await withProgress(`Taking in ${file.name}`, () => api.upload(file));
    }
    signal.throwIfAborted();
    // A scenario that comes with its traces is the one to ask about, and so is one that was waiting for them.
    const scenario = files.find((file) => file.name.endsWith(".toml"));
    const names = files.map((file) => file.name);
    if (!scenario && (await tookTables(names, signal))) return;
    const isNamed = (file) =>
      file.name !== state.input &&
      (lastFault.startsWith(`${file.name}:`) || (isScenario() && byId("scenario-text").value.includes(file.name)));
    const isAwaited = !scenario && files.some(isNamed);
    await (isAwaited ? takeInput(signal, { mayTurn: false }) : choose((scenario ?? files[0]).name, signal));
  });
}

async function save() {
  const { signal } = current;
  byId("done").textContent = "";
  try {
    const { html } = await asking("Writing the report", "report", bodyFor("report"), signal);
    const href = URL.createObjectURL(new Blob([html], { type: "text/html" }));
    element("a", { href, download: "report.html" }).click();
    byId("done").textContent = "Saved as report.html.";
  } catch (fault) {
    byId("done").textContent = signal.aborted
      ? "The report was stopped."
      : `No report was saved. ${inFormWords(fault.message)}`;
  }
}

async function copyLink() {
  history.replaceState(null, "", toFragment(api.token));
  const copied = navigator.clipboard.writeText(location.href).then(
    () => "Copied.",
    () => "Copy it from the address bar.",
  );
  byId("done").textContent = await copied;
}

function restore(address) {
  clearTimeout(addressTimer);
  const { hash } = new URL(address);
  const token = fromFragment(hash);
  const isNew = !new URLSearchParams(hash.slice(1)).has("question");
  anew(async (signal) => {
    listed = await api.signIn(token);
    if (isNew && !listed.named[0]?.endsWith(".toml") && (await tookTables(listed.named.slice(0, 2), signal))) return;
    await (isNew && listed.named.length > 0 ? choose(listed.named[0], signal) : takeInput(signal, { mayTurn: false }));
  });
}

byId("question").addEventListener("change", ({ target }) => {
  state.question = picked = QUESTIONS.find((question) => question.id === target.value);
  drawFields(changed);
  changed({});
});
byId("input").addEventListener("change", ({ target }) => anew((signal) => choose(target.value, signal)));
byId("choose").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => {
  take([...target.files]);
  target.value = "";
});
byId("scenario-text").addEventListener("input", ({ target }) => {
  if (!isScenario()) {
    // The text now holds the link and the traffic, and all else stays in the form.
    const kept = fields().filter((field) => field.of !== "form" && !IN_A_SCENARIO.includes(field.key));
    state.typed.file = Object.fromEntries(kept.map((field) => [field.key, valueOf(field)]));
    state.input = "";
  }
  state.scenario = target.value;
  anew(async (signal) => {
    await pause(TYPING_PAUSE_MS);
    await takeInput(signal, { mayTurn: false });
  });
});
byId("form").addEventListener("submit", (event) => event.preventDefault());
byId("form").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.type === "text" && changed({}));
byId("stop").addEventListener("click", () => {
  const hasAnswer = byId("result").ariaBusy === "false";
  current.abort();
  current = new AbortController();
  clearErrors();
  if (!hasAnswer) giveUp("Stopped. Change a field, or press Enter in one, to ask again.");
  else if (byId("charts").ariaBusy === "true") showNoCharts("They were stopped.");
});
byId("charts").addEventListener("click", ({ target }) => {
  const link = target.closest("[data-link]");
  if (!link || !byId("field-link")) return;
  byId("field-link").value = typed().link = link.dataset.link;
  keepAddress();
  current.abort();
  const { signal } = (current = new AbortController());
  byId("charts").ariaBusy = "true";
  drawCharts(signal).then(() => signal.aborted || byId("charts").querySelector("details.own")?.scrollIntoView());
});
byId("save").addEventListener("click", save);
byId("copy-link").addEventListener("click", copyLink);
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (event.dataTransfer.files.length === 0) return;
  event.preventDefault();
  take([...event.dataTransfer.files]);
});
// The event's own address is the one that was opened. A pending save of the old state may have overwritten `location`.
addEventListener("hashchange", ({ newURL }) => restore(newURL));
restore(location.href);
