// Draws the fields with their sliders, and puts an error at its field.

import { fields, inScenario, state, typed, valueOf } from "./state.js";

// A slider reaches this many times below and above where it rests.
const REACH = { size: 5, count: 5, share: 1000 };
const steps = (from, to, step) => Array.from({ length: (to - from) / step }, (_, index) => from + index * step);
// The round numbers of one decade, from 100 to 1000.
const FINE = [...steps(100, 200, 5), ...steps(200, 500, 10), ...steps(500, 1000, 25)];
const ROUND = { size: FINE, count: FINE, share: [100, 200, 500] };
const PLAN_COLUMNS = [
  ["Count", "count"],
  ["Plan", "size"],
  ["Mean of one", "size"],
];

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The texts that a slider steps through around this one, in its unit. None if it is no single number above zero.
function stopsAround(text, scale) {
  const [, digits, unit] = text.trim().match(/^(\d*\.?\d+(?:e-?\d+)?)([^\d,:]*)$/) ?? [];
  const value = Number(digits);
  if (!(value > 0 && value < Infinity)) return null;
  const isWhole = scale === "count" || /^\s*(packets?|requests?)$/.test(unit);
  const most = scale === "share" ? (unit.includes("%") ? 50 : 0.5) : Infinity;
  const decades = steps(-6, 3, 1).map((offset) => Math.floor(Math.log10(value)) + offset);
  const round = decades.flatMap((decade) => ROUND[scale].map((number) => Number(`${number}e${decade}`)));
  const near = round.filter((stop) => stop >= value / REACH[scale] && stop <= Math.min(value * REACH[scale], most));
  const stops = [...new Set([value, ...near.map((stop) => (isWhole ? Math.ceil(stop) : stop))])].sort((a, b) => a - b);
  return { texts: stops.map((stop) => `${stop}${unit}`), rest: stops.indexOf(value) };
}

// A box to type in, and a slider that follows it.
function boxAndSlider({ id, label, scale, value, placeholder = "", start = "" }, changed) {
  const box = element("input", { type: "text", id, value, placeholder, spellcheck: false, autocapitalize: "off" });
  const slider = element("input", { type: "range", min: 0, step: 1, ariaLabel: `${label}, slider` });
  let stops;
  const follow = () => {
    const isBlank = Number(box.value) === 0;
    stops = stopsAround(isBlank ? placeholder || start : box.value, scale);
    slider.disabled = !stops;
    if (stops)
      Object.assign(slider, { max: stops.texts.length - 1, value: stops.rest, ariaValueText: stops.texts[stops.rest] });
  };
  box.addEventListener("input", () => {
    follow();
    changed(box.value, { isTyped: true });
  });
  slider.addEventListener("input", () => {
    slider.ariaValueText = box.value = stops.texts[slider.value];
    changed(box.value, {});
  });
  follow();
  return [box, slider];
}

function plansOf(field, changed) {
  const plans = valueOf(field).map((plan) => plan.split(","));
  const tell = (how) =>
    changed(
      plans.map((plan) => plan.join(",")),
      how,
    );
  const rowOf = (plan, row) => {
    const cells = PLAN_COLUMNS.map(([name, scale], column) => {
      const label = `${name}, row ${row + 1}`;
      const [box, slider] = boxAndSlider(
        { id: `plan-${row}-${column}`, label, scale, value: plan[column] ?? "" },
        (text, how) => {
          plan[column] = text;
          tell(how);
        },
      );
      box.ariaLabel = label;
      return element("div", {}, box, slider);
    });
    const remove = element(
      "button",
      { type: "button", ariaLabel: `Remove row ${row + 1}`, hidden: plans.length === 1 },
      "×",
    );
    remove.addEventListener("click", () => {
      plans.splice(row, 1);
      tell({ focus: "add-plan" });
    });
    return element("div", { className: "plan" }, ...cells, remove);
  };
  const add = element("button", { type: "button", id: "add-plan", className: "link" }, "Add a plan");
  add.addEventListener("click", () => {
    plans.push(["100", `${100 * (plans.length + 1)} Mbit/s`, "5 Mbit/s"]);
    tell({ focus: `plan-${plans.length - 1}-0` });
  });
  const headings = element(
    "div",
    { className: "plan help", ariaHidden: "true" },
    ...PLAN_COLUMNS.map(([name]) => element("span", {}, name)),
  );
  return element(
    "fieldset",
    {},
    element("legend", {}, "Plans, with each subscriber's busy-hour mean"),
    headings,
    ...plans.map(rowOf),
    add,
  );
}

function controlOf(field, id, changed) {
  if (field.type === "text") {
    return element("input", {
      type: "text",
      id,
      value: valueOf(field),
      spellcheck: false,
      oninput: ({ target }) => changed(target.value, { isTyped: true }),
    });
  }
  if (field.scale) {
    const start = field.start ?? (field.key === "capacity" ? state.facts?.ample_rate : field.withFile);
    return element(
      "div",
      { className: "pair" },
      ...boxAndSlider({ ...field, id, value: valueOf(field), placeholder: inScenario(field), start }, changed),
    );
  }
  const files = () => ["", ...new Set([...state.files, valueOf(field)].filter((name) => name && name !== state.input))];
  const names = () => (field.type === "file" ? files() : state.facts.classes.map(({ name }) => name));
  const choices = field.choices ? Object.entries(field.choices) : names().map((name) => [name, name]);
  const options = choices.map(([value, name]) => new Option(name, value, false, value === valueOf(field)));
  return element("select", { id, onchange: ({ target }) => changed(target.value, { focus: id }) }, ...options);
}

// `changed` hears of each change, and whether it was typed.
export function drawFields(changed) {
  const drawn = (field) => {
    const id = `field-${field.key}`;
    const keep = (value, how) => {
      typed()[field.key] = value;
      if (field.key === "count_of") delete typed().count;
      if (how.focus) {
        drawFields(changed);
        document.getElementById(how.focus).focus();
      }
      changed(how);
    };
    const parts =
      field.type === "plans"
        ? [plansOf(field, keep)]
        : [element("label", { htmlFor: id }, field.label), controlOf(field, id, keep)];
    const help = field.help ? [element("p", { className: "help", id: `${id}-help` }, field.help)] : [];
    const whole = element(
      "div",
      { className: "field" },
      ...parts,
      ...help,
      element("p", { className: "error", id: `${id}-error` }),
    );
    whole.dataset.field = field.key;
    whole
      .querySelectorAll("[type=text], select")
      .forEach((box) => box.setAttribute("aria-describedby", `${id}-help ${id}-error`));
    return whole;
  };
  document.getElementById("fields").replaceChildren(
    ...fields()
      .filter((field) => field.type !== "fixed")
      .map(drawn),
  );
}

export function clearErrors() {
  document.querySelectorAll(".error").forEach((error) => error.replaceChildren());
  document.querySelectorAll("[aria-invalid]").forEach((box) => box.removeAttribute("aria-invalid"));
}

// With the form's names in place of the flags.
export function inFormWords(message) {
  const labelOf = (flag) => fields().find((field) => field.key === flag.replaceAll("-", "_"))?.label;
  const worded = message.replace(/--([a-z-]+)/g, (flag, name) => (labelOf(name) ? `“${labelOf(name)}”` : flag));
  // A message may begin with the name of a file, which keeps its case.
  return /^[^ ]*[./]|^[^:]*\.\w+[:,]/.test(worded) ? worded : worded.charAt(0).toUpperCase() + worded.slice(1);
}

export function showError({ field, message }) {
  const find = (key) => [...document.querySelectorAll(".field")].find((each) => each.dataset.field === key);
  const isOfText = field === "input" && state.scenario !== null;
  const ofTarget = field === "target" && fields().find((each) => each.isTarget)?.key;
  const whole = find(isOfText ? "scenario" : ofTarget || field) ?? (field && typed().more ? find("more") : null);
  if (!whole) return;
  whole.querySelector(".error").textContent = inFormWords(message);
  // The message quotes the plan that is at fault.
  const isQuoted = (row) =>
    message.includes([...row.querySelectorAll("[type=text]")].map((box) => box.value).join(","));
  const row = [...whole.querySelectorAll(".plan:not(.help)")].find(isQuoted);
  (row ?? whole)
    .querySelectorAll("[type=text], select, textarea")
    .forEach((box) => box.setAttribute("aria-invalid", "true"));
}
