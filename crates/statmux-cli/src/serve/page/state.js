// What the user has chosen and typed, as a link and as the body of a request.

import { Fault } from "./api.js";
import { MORE, QUESTIONS } from "./questions.js";

const FIGURES_OF_A_PLAN = 3;
const LIST = /[,:]/;
const ONE_FIGURE = "takes one figure in each box, with no comma, like 1000 or 1.5";
// The flags whose commas and colons make no list of cases.
const NO_LISTS = ["plan", "from", "to", "host", "net", "port", "vlan", "series", "column", "class", "subscribers", "ports", "link", "fail", "move", "columns", "sheet", "log_format"];

export const state = {
  question: QUESTIONS[0],
  // A file's name, the text that was typed in its place, and what the server found in it.
  input: "",
  scenario: null,
  facts: null,
  // The names of all the files that the page has.
  files: [],
  // What was typed, for each group of questions, or for the file.
  typed: {},
};

export const hasFile = () => state.input !== "" || state.scenario !== null;
export const isScenario = () => state.scenario !== null || typeof state.facts?.text === "string";
export const lacksFile = () => state.question.needs && !hasFile();

export function typed() {
  return (state.typed[hasFile() ? "file" : state.question.group] ??= {});
}

export function fields() {
  const applies = {
    form: !hasFile(),
    file: hasFile(),
    scenario: isScenario() && state.facts?.classes.length > 0,
    tables: hasFile() && !isScenario(),
  };
  // Each link of a network has its own of these.
  const isOfOneLink = (field) => state.facts?.kind === "network" && ["capacity", "buffer"].includes(field.key);
  return [...state.question.fields.filter((field) => (!field.of || applies[field.of]) && !isOfOneLink(field)), MORE];
}

function usualValue(field) {
  if (field.type === "class") return state.facts.classes.at(-1).name;
  if (field.type === "fixed" || field.isKept || !hasFile()) return field.value ?? "";
  if (field.key === "rate") return state.facts?.ample_rate ?? "";
  // A blank field leaves the scenario's own key, or its classes' own targets, in force.
  const isInFile = isScenario() && (!field.isTarget || (field.only === "report" && state.facts?.kind === "targets"));
  if (isInFile && (field.key !== "outage" || state.facts?.outage)) return "";
  return isScenario() ? field.value : (field.withFile ?? "");
}

export function valueOf(field) {
  const value = typed()[field.key];
  const isGone = field.type === "class" && !state.facts.classes.some((each) => each.name === value);
  return value === undefined || isGone ? usualValue(field) : value;
}

const changedClass = () => valueOf(fields().find((field) => field.key === "count_of"));

// What the scenario itself says for a blank field.
export function inScenario(field) {
  if (!isScenario() || !state.facts) return "";
  if (field.key === "count")
    return String(state.facts.classes.find((each) => each.name === changedClass()).count || "");
  return state.facts[field.key] ?? "";
}

// "--a 1 --b" as fields. A value may have spaces, and need not be quoted.
function flagsIn(text) {
  const flags = text
    .split(/(?:^|\s+)--/)
    .map((flag) => flag.trim())
    .filter(Boolean);
  return flags.map((flag) => {
    const [, key, value] = flag.match(/^([^\s=]*)[\s=]*(.*)$/s);
    return [key.replaceAll("-", "_"), value === "" || value.replace(/^(["'])(.*)\1$/s, "$2")];
  });
}

export function inputOf() {
  return { input: state.input || undefined, scenario: state.scenario ?? undefined };
}

// For the route "answer", or for those of the "report".
export function bodyFor(route) {
  const given = {};
  for (const field of fields().filter((each) => (each.only ?? route) === route)) {
    const value = valueOf(field);
    if (field === MORE) {
      const inForm = Object.keys(given).filter((key) => key !== "plan");
      for (const [key, text] of flagsIn(value)) {
        if (inForm.includes(key))
          throw new Fault(
            `--${key.replaceAll("_", "-")} is in the form already; change it there, or blank it`,
            MORE.key,
          );
        given[key] = [given[key] ?? [], text].flat();
      }
    } else if (field.type === "plans") {
      const listed = value.find((plan) => plan.split(",").length !== FIGURES_OF_A_PLAN);
      if (listed) throw new Fault(`the plan "${listed}" ${ONE_FIGURE}`, field.key);
      given.plan = value;
    } else if (field.key !== "count_of" && value.trim() !== "") {
      if (field.scale && LIST.test(value)) throw new Fault(`“${field.label}” ${ONE_FIGURE}`, field.key);
      given[field.key] = field.key === "count" && isScenario() ? `${changedClass()}=${value.trim()}` : value.trim();
    }
  }
  if (route === "report" && !given.delay) delete given.quantile;
  if (route === "report" && state.question.ask === "size-servers") given.pool = true;
  return { ...inputOf(), question: state.question.ask, fields: given };
}

export const hasList = (body) =>
  Object.entries(body.fields).some(
    ([key, value]) => !NO_LISTS.includes(key) && LIST.test(String(value).replace(/^.*=/, "")),
  );

export function toFragment(token) {
  const link = new URLSearchParams({ question: state.question.id });
  for (const [key, value] of Object.entries(inputOf())) if (value !== undefined) link.set(key, value);
  for (const field of fields().filter((each) => each.type !== "fixed")) {
    // Starting values are written too, so that the link holds if they change.
    const value = valueOf(field);
    if (value !== "" || usualValue(field) !== "") [value].flat().forEach((text) => link.append(field.key, text));
  }
  link.set("token", token);
  return `#${link}`;
}

// Gives the link's token.
export function fromFragment(fragment) {
  const link = new URLSearchParams(fragment.slice(1));
  const question = QUESTIONS.find((each) => each.id === link.get("question")) ?? QUESTIONS[0];
  Object.assign(state, {
    question,
    input: link.get("input") ?? "",
    scenario: link.get("scenario"),
    facts: null,
    typed: {},
  });
  for (const { key, type } of [...question.fields, MORE].filter((field) => link.has(field.key))) {
    typed()[key] = type === "plans" ? link.getAll(key) : link.get(key);
  }
  return link.get("token");
}
