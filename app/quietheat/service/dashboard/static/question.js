// One question of the set-up. Its field is made once and then kept, so that nothing typed is lost to an update.

import { el, show } from "./dom.js";
import { t } from "./text.js";

const OTHER = "\n";
const HEAT_USES = {
  "m3 gas": t("Gas in a year, m³"),
  kWh: t("Gas in a year, kWh"),
  "l oil": t("Oil in a year, litres"),
  m2: t("Floor area, m²"),
  kW: t("Calculated heat loss, kW"),
};

const option = ([value, words]) => el("option", { value }, words);
const line = (attributes = {}) => el("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", maxlength: 1000, ...attributes });

function typedField({ secret }, answer) {
  const input = line(secret ? { type: "password", autocomplete: "new-password" } : {});
  input.value = answer;
  return {
    nodes: [input],
    value: () => input.value,
    update: ({ usual, kept }) => (input.placeholder = kept ? t("Saved. Type only to replace it.") : usual),
  };
}

function choiceField({ choices }, answer) {
  const select = el("select", {}, option(["", "–"]), ...choices.map(option));
  let chosen = answer;
  select.addEventListener("input", () => (chosen = select.value));
  return { nodes: [select], value: () => chosen, update: ({ usual }) => (select.value = chosen || usual) };
}

/** What was found on the owner's links, or else what they type. */
function foundField(_, answer) {
  const [select, input] = [el("select"), line({ "aria-label": t("Its entity, topic or object"), placeholder: t("Its entity, topic or object") })];
  let chosen = answer;
  select.addEventListener("input", () => {
    input.hidden = select.value !== OTHER;
    chosen = input.hidden ? select.value : input.value;
  });
  input.addEventListener("input", () => (chosen = input.value));
  return {
    nodes: [select, input],
    value: () => chosen,
    update(_question, found) {
      const typing = select.value === OTHER || (chosen && !found.some(({ address }) => address === chosen));
      const words = ({ address, name, shows }) => [address, `${name || t("The heat pump’s own")}: ${shows}`];
      // Not while its list is open, which would close it.
      if (document.activeElement !== select) show(select, ...[["", "–"], ...found.map(words), [OTHER, t("Another…")]].map(option));
      const listed = found.some(({ address }) => address === chosen) && document.activeElement !== input;
      select.value = listed ? chosen : typing ? OTHER : "";
      input.hidden = select.value !== OTHER;
      if (!input.hidden && input.value !== chosen) input.value = chosen;
    },
  };
}

function heatUseField(_, answer) {
  const select = el("select", { "aria-label": t("What you know") }, ...Object.entries(HEAT_USES).map(option));
  const [amount, year] = [line({ inputmode: "decimal" }), line({ inputmode: "numeric", placeholder: t("Year of building"), "aria-label": t("Year of building") })];
  const [, ...saved] = answer.match(/^(.+?) (m3 gas|kWh|l oil|m2|kW) ?(\d*)$/) ?? ["", "", "m3 gas", ""];
  [amount.value, select.value, year.value] = saved;
  return {
    nodes: [select, amount, year],
    main: amount,
    // An amount that is typed with its unit stands as it is.
    value: () => (/^$|[a-z]/i.test(amount.value) ? amount.value : `${amount.value} ${select.value} ${select.value === "m2" ? year.value : ""}`.trim()),
    update: () => (year.hidden = select.value !== "m2"),
  };
}

export class Question {
  /** `found` is null unless the answer is picked from what the links show. */
  constructor(question, answer, found) {
    const make = question.name === "heat_use" ? heatUseField : found ? foundField : question.choices.length ? choiceField : typedField;
    this.field = make(question, answer);
    this.input = this.field.main ?? this.field.nodes[0];
    this.input.id = `q-${question.name}`;
    this.input.setAttribute("aria-describedby", `${this.input.id}-notes`);
    [this.label, this.notes] = [el("label", { for: this.input.id }), el("div", { id: `${this.input.id}-notes` })];
    this.node = el("div", { class: "question" }, this.label, el("div", { class: "parts" }, ...this.field.nodes), this.notes);
  }

  get value() {
    return this.field.value();
  }

  update(question, found, insist) {
    const problem = question.problem ?? (insist && question.missing ? t("an answer is needed") : null);
    this.field.update(question, found);
    this.input.setAttribute("aria-invalid", Boolean(problem));
    show(this.label, question.text.replaceAll("`", ""));
    show(
      this.notes,
      problem && el("p", { class: "problem small" }, problem[0].toUpperCase() + problem.slice(1)),
      question.understood && el("p", { class: "understood small" }, question.understood),
      question.hint && el("p", { class: "soft small" }, question.hint),
    );
  }
}
