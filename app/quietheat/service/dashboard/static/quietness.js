// The slider. Moving it only asks /plan, which stores nothing; Save alone changes the site.

import { call } from "./api.js";
import { $, button, el, show } from "./dom.js";
import { addedDb, hoursOfHotWater, hoursOverStreet, loudestDba, plannedSteps } from "./steps.js";
import { t } from "./text.js";
import { STEP_HOURS, decibels, degrees, duration, fixed, signed } from "./words.js";

export const LEVELS = {
  cheapest: [t("Cheapest"), t("The lowest bill that the noise caps allow.")],
  thrifty: [t("Thrifty"), t("Quieter where that costs next to nothing.")],
  balanced: [t("Balanced"), t("Weighs noise against the bill.")],
  quiet: [t("Quiet"), t("Pays more to be less noticeable.")],
  quietest: [t("Quietest"), t("As little noise as comfort allows.")],
};
const BUDGETS_PERCENT = [0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50];
const FIRST_OFFER = { level: "balanced", budget_percent: 5 };
const HANDED_BACK = t("No plan is in force while the heat pump is handed back. The saved quietness applies when quietheat takes over again.");
const NOTICEABLE_DB = 1;
const SETTLE_MS = 250;

const same = (first, second) => JSON.stringify(first) === JSON.stringify(second);
const modeOf = (quietness) => ("budget_percent" in quietness ? "budget_percent" : "level");

function described({ level, weight, budget_percent: budget }, cost) {
  if (level) return LEVELS[level];
  if (weight !== undefined) return [t("Custom weight {weight}", { weight }), t("Set by hand, on the noise cost “{cost}”. Saving a level or a budget replaces it.", { cost })];
  return [`${t("Bill")} +${budget}\u00a0%`, t("As quiet as this much extra allows.")];
}

const nightSteps = (reply, latest) => plannedSteps(reply).filter((_, k) => latest.at_night[latest.past.length + k]);

function measures(reply, latest) {
  const [steps, night] = [plannedSteps(reply), nightSteps(reply, latest)];
  const loudest = loudestDba(night);
  const ofTheNight = {
    [t("Added at night")]: `${signed(addedDb(night), 1)}\u00a0dB`,
    [t("Loudest at night")]: loudest === null ? t("off") : decibels(loudest),
  };
  const ofTheTank = reply.plan.tank_temp_c && {
    [t("Hot water at night")]: duration(hoursOfHotWater(night)),
    [t("Coolest tank")]: degrees(Math.min(...reply.plan.tank_temp_c)),
  };
  return {
    [t("Bill")]: fixed(reply.costs.bill, 2),
    [t("Above the street")]: duration(hoursOverStreet(steps)),
    ...(night.length ? ofTheNight : {}),
    [t("Coolest indoors")]: degrees(Math.min(...steps.flatMap((step) => step.endC))),
    ...ofTheTank,
    [t("Starts")]: String(reply.costs.starts),
  };
}

function table(latest, replies, titles) {
  const columns = replies.map((reply) => measures(reply, latest));
  const span = `${latest.expired ? t("Its") : t("Next")} ${duration(replies[0].plan.time.length * STEP_HOURS)}`;
  const head = el("tr", {}, ...[span, ...titles].map((title) => el("th", { scope: "col" }, title)));
  const rows = Object.keys(columns[0]).map((name) =>
    el("tr", {}, el("th", { scope: "row" }, name), ...columns.map((column) => el("td", {}, column[name]))),
  );
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...rows));
}

const moreOrLess = (amount, change) => `${amount} ${change > 0 ? t("more") : t("less")}`;

function noiseChange({ saved, tried }, latest) {
  const [before, after] = [saved, tried].map((reply) => Math.round(10 * addedDb(nightSteps(reply, latest))) / 10);
  const change = after - before;
  if (Math.abs(change) >= NOTICEABLE_DB) return t("a night that is {level} {way}", { level: `${fixed(Math.abs(change), 1)}\u00a0dB`, way: change > 0 ? t("louder") : t("quieter") });
  const hours = hoursOverStreet(plannedSteps(tried)) - hoursOverStreet(plannedSteps(saved));
  return t("{time} above the street", { time: hours ? moreOrLess(duration(Math.abs(hours)), hours) : t("the same time") });
}

function verdict({ saved, tried }, latest) {
  if ([saved, tried].some((reply) => reply.status === "fallback")) {
    return t("The planner gave no answer in time, so this is only a rough comparison.");
  }
  if (same(saved.plan.modulation, tried.plan.modulation)) return t("The plan would stay as it is.");
  const extra = tried.costs.bill - saved.costs.bill;
  const share = saved.costs.bill > 0.05 ? ` (${signed((100 * extra) / saved.costs.bill, 1)}\u00a0%)` : "";
  const bill = Math.abs(extra) < 0.005 ? t("The same bill") : t("{money} on the bill", { money: moreOrLess(fixed(Math.abs(extra), 2), extra) }) + share;
  return t("{bill}, and {noise}.", { bill, noise: noiseChange({ saved, tried }, latest) });
}

export class Quietness {
  view = null;
  draft = null;
  /** The replies of /plan for the saved quietness and for the draft. */
  preview = null;
  status = "";
  planning = false;
  saving = false;

  constructor(onPreview, onSaved) {
    Object.assign(this, { onPreview, onSaved });
    $("slider").addEventListener("input", () => this.choose({ [this.mode]: this.stops[$("slider").valueAsNumber] }));
    $("mode").addEventListener("change", ({ target: { value: mode } }) =>
      this.choose(mode === modeOf(this.view.quietness) ? this.view.quietness : { [mode]: FIRST_OFFER[mode] }),
    );
    $("save").addEventListener("click", () => this.save());
    $("cancel").addEventListener("click", () => this.cancel());
    $("quietness").addEventListener("keydown", (event) => event.key === "Escape" && this.cancel());
  }

  get mode() {
    return modeOf(this.draft ?? this.view.quietness);
  }

  get stops() {
    if (this.mode === "level") return Object.keys(LEVELS);
    return [...new Set([...BUDGETS_PERCENT, this.view.quietness.budget_percent ?? 0])].sort((a, b) => a - b);
  }

  /** A new call or new settings make a preview out of date, and leave the draft as it is. */
  update(view) {
    const { request, reply } = view.latest;
    const basis = JSON.stringify([view.revision, view.quietness, request, reply.release]);
    const moved = basis !== this.basis;
    if (reply.time !== this.view?.latest.reply.time) Object.assign(this, { preview: null, status: "" });
    Object.assign(this, { view, basis });
    if (moved) this.asSaved = null;
    if (moved && this.draft && !this.saving) this.choose(this.draft);
    else this.render();
  }

  choose(quietness) {
    this.draft = same(quietness, this.view.quietness) ? null : quietness;
    const previews = this.draft && !this.view.latest.reply.release;
    this.status = previews ? t("Planning…") : "";
    clearTimeout(this.timer);
    if (previews) this.timer = setTimeout(() => this.plan(), SETTLE_MS);
    else this.preview = null;
    this.render();
    this.onPreview();
  }

  /** Once the service answers again. */
  retry() {
    if (this.draft && !this.saving && !this.preview) this.choose(this.draft);
  }

  cancel() {
    if (!this.draft || this.saving) return;
    this.choose(this.view.quietness);
    $("slider").focus({ preventScroll: true });
  }

  /** One at a time, and for the newest draft only: previews share their solver with the heat pump's calls. */
  async plan() {
    if (this.planning || !this.draft || this.view.latest.reply.release) return;
    const { draft, basis } = this;
    const { request } = this.view.latest;
    let result;
    this.planning = true;
    try {
      // Not the latest reply, which may be older than the saved quietness.
      const saved = this.asSaved ?? (await call("POST", "plan", request, true));
      if (basis === this.basis && saved.status !== "fallback") this.asSaved = saved;
      result = { preview: { saved, tried: await call("POST", "plan", { ...request, noise: draft }, true) }, status: "" };
    } catch (error) {
      result = { preview: null, status: t("No preview: {cause}.", { cause: error.message }) };
    }
    this.planning = false;
    if (draft !== this.draft || basis !== this.basis) return this.plan();
    Object.assign(this, result);
    this.render();
    this.onPreview();
  }

  async save() {
    Object.assign(this, { saving: true, status: t("Saving…") });
    const { draft } = this;
    this.render();
    try {
      await call("PATCH", "quietness", draft);
      this.view.quietness = draft;
      const status = t("Saved. The plan shown changes at the heat pump’s next call.");
      Object.assign(this, { draft: null, preview: null, asSaved: null, status });
    } catch (error) {
      this.status = `${error.status ? t("Not saved") : t("Perhaps not saved")}: ${error.message}.`;
    }
    this.saving = false;
    this.render();
    this.onPreview();
    $("slider").focus({ preventScroll: true });
    this.onSaved();
  }

  renderSlider(chosen) {
    const { mode, stops } = this;
    const [name, meaning] = described(chosen, this.view.noise_cost);
    const position = stops.indexOf(chosen[mode] ?? FIRST_OFFER[mode]);
    for (const radio of $("mode").elements) radio.checked = radio.value === mode;
    Object.assign($("slider"), { max: stops.length - 1, value: position, disabled: this.saving });
    $("slider").setAttribute("aria-valuetext", name);
    $("slider").classList.toggle("unset", !(mode in chosen));
    show($("choice"), name);
    show($("choice-meaning"), meaning);
    const labelled = mode === "level" ? stops : [stops[0], stops.at(-1)];
    const label = (stop) => (mode === "level" ? LEVELS[stop][0] : `+${stop}\u00a0%`);
    show($("stops"), ...labelled.map((stop) => button(label(stop), () => this.saving || this.choose({ [mode]: stop }))));
    labelled.forEach((stop, index) => $("stops").children[index].setAttribute("aria-pressed", stop === chosen[mode]));
  }

  render() {
    const { draft, preview, view } = this;
    this.renderSlider(draft ?? view.quietness);
    $("quietness").classList.toggle("draft", Boolean(draft));
    show($("choice-state"), draft ? t("Not saved") : t("Saved"));
    const parts = preview
      ? [el("p", { class: "verdict" }, verdict(preview, view.latest)), table(view.latest, [preview.saved, preview.tried], [t("Saved"), t("Preview")])]
      : [table(view.latest, [view.latest.reply], [t("Latest plan")])];
    const { release } = view.latest.reply;
    show($("outcome"), ...(release ? [el("p", { class: "soft" }, HANDED_BACK)] : parts));
    $("outcome").setAttribute("aria-busy", this.status === t("Planning…"));
    show($("quietness-status"), this.status || (draft || release ? "" : t("Move the slider to preview a plan. Nothing changes until you save.")));
    $("actions").hidden = !draft;
    $("save").disabled = $("cancel").disabled = $("mode").disabled = this.saving;
  }
}
