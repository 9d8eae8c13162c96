// Last night and tonight in a sentence each, and the table of nights.

import { $, el, show } from "./dom.js";
import { plannedSteps } from "./steps.js";
import { t, tn } from "./text.js";
import { STEP_HOURS, clock, day, decibels, degrees, duration, fixed, wallOf } from "./words.js";

const CONTROLS = {
  quietheat: "quietheat",
  override: t("Override"),
  paused: t("Paused"),
  released: t("Handed back"),
  advisory: t("Watching"),
  mixed: t("Mixed"),
  unknown: t("Not known"),
};
const NOT_IN_CONTROL = {
  override: t("Under an override, the heat pump"),
  paused: t("While quietheat was paused, the heat pump"),
  released: t("On its own settings, the heat pump"),
  advisory: t("While quietheat only watched, the heat pump"),
  mixed: t("Partly without quietheat, the heat pump"),
};
const NEARLY_ALL = 0.9;

function account(night) {
  if (night.sound === "unknown") return t("The heat pump did not report how it ran.");
  const [planned, subject] = [night.sound === "planned", NOT_IN_CONTROL[night.control] ?? t("The heat pump")];
  const basis = planned ? t("as planned: it reported nothing") : night.level_dba === null ? t("as it reported") : t("calculated from its speed");
  const part = night.coverage < NEARLY_ALL ? t("; only {share} of the night is known", { share: `${Math.floor(100 * night.coverage)}\u00a0%` }) : "";
  if (night.level_dba === null) return `${subject} ${planned ? t("was told to be silent throughout") : t("was silent throughout")} (${basis}${part}).`;
  const spell = night.silence_hours && { span: duration(night.silence_hours), time: clock(wallOf(night.silence_from)) };
  const told = spell ? t("was told to be silent for {span} from {time}", spell) : t("was told to run throughout");
  const did = spell ? t("was silent for {span} from {time}", spell) : t("ran throughout");
  const levels = t("with {level} over the night and {loudest} at its loudest", { level: decibels(night.level_dba), loudest: decibels(night.loudest_dba) });
  return `${subject} ${planned ? told : did}, ${levels} (${basis}${part}).`;
}

function showLastNight(nights, { now_wall_s: nowS }) {
  const night = nights.findLast(({ finished }) => finished);
  const recent = !night || nowS - wallOf(night.end) < 86_400;
  show($("last-night-title"), recent ? t("Last night") : t("The night of {day}", { day: day(wallOf(night.start)) }));
  show($("last-night"), night ? account(night) : t("No whole night is on record yet."));
}

/** The planned steps of the night that has begun, or else of the next. Silence may begin before it, at bedtime. */
function comingNight({ reply, at_night: atNight, wall_s: wallS, past }) {
  const steps = plannedSteps(reply).map((step, k) => ({ ...step, night: atNight[past.length + k], wallS: wallS[past.length + k] }));
  const first = steps.findIndex(({ night }) => night);
  const end = steps.findIndex(({ night }, k) => k > first && !night);
  return { steps: first < 0 ? [] : steps.slice(first, end < 0 ? undefined : end), whole: end >= 0, begun: first === 0 };
}

function longestSilence(steps) {
  let [best, from] = [[0, 0], 0];
  steps.forEach(({ pumpDba }, k) => {
    if (pumpDba !== null) from = k + 1;
    else if (k + 1 - from > best[1] - best[0]) best = [from, k + 1];
  });
  return best;
}

function outlook({ latest, advisory }, outdated) {
  if (!latest) return t("There is no plan until the next call.");
  if (latest.expired || outdated) return t("There is no current plan.");
  if (latest.reply.release) return t("The heat pump is on its own settings, so there is no plan.");
  const { steps, whole, begun } = comingNight(latest);
  if (!steps.length) return t("The plan does not reach the night yet.");
  const [first, end] = longestSilence(steps);
  const levels = steps.map(({ pumpDba }) => pumpDba).filter((level) => level !== null);
  const subject = advisory ? t("In control, quietheat would plan") : t("quietheat plans");
  const reach = whole ? "" : t(", as far as the plan looks");
  if (!levels.length) return `${subject} ${begun ? t("silence for the rest of the night") : t("silence all night")}${reach}.`;
  const times = end && { from: clock(steps[first].wallS), until: clock(steps[end - 1].wallS + 3600 * STEP_HOURS) };
  const silence = !end ? t("no silence") : begun && !first ? t("silence until about {until}", times) : t("silence from {from} until about {until}", times);
  return `${subject} ${t("{silence}, and {level} at the loudest", { silence, level: decibels(Math.max(...levels)) })}${reach}.`;
}

function row(night) {
  const known = night.sound !== "unknown";
  const level = (value) => (!known ? "–" : value === null ? t("silent") : decibels(value));
  const marks = [
    !night.finished && t("so far"),
    night.sound === "planned" && t("only planned"),
    known && night.finished && night.coverage < NEARLY_ALL && t("partly known"),
  ].filter(Boolean);
  const cells = {
    [t("In control")]: CONTROLS[night.control],
    [t("Night level")]: level(night.level_dba),
    [t("Loudest")]: level(night.loudest_dba),
    [t("Silence")]: known ? duration(night.silence_hours) : "–",
    [t("Starts")]: known ? String(night.starts) : "–",
    [t("Microphone")]: night.measured ? decibels(night.microphone_dba) : "–",
    [t("Outdoors")]: night.outdoor_temp_c === null ? "–" : degrees(night.outdoor_temp_c),
    [t("Bill, 24\u00a0h")]: night.day_bill === null ? "–" : `${night.metered ? "" : "≈\u00a0"}${fixed(night.day_bill, 2)}`,
  };
  return { night, name: [day(wallOf(night.start)), ...marks].join(", "), cells };
}

function showTable(nights) {
  const rows = nights.toReversed().map(row);
  const heard = nights.some(({ measured }) => measured);
  const titles = Object.keys(rows[0]?.cells ?? {}).filter((title) => heard || title !== t("Microphone"));
  const line = ({ night, name, cells }) =>
    el("tr", { class: night.sound }, el("th", { scope: "row" }, name), ...titles.map((title) => el("td", { "data-label": title }, cells[title])));
  const head = el("tr", {}, ...[t("Night of"), ...titles].map((title) => el("th", { scope: "col" }, title)));
  show($("night-table"), rows.length ? el("table", {}, el("thead", {}, head), el("tbody", {}, ...rows.map(line))) : el("p", { class: "soft" }, t("None yet.")));
  const notes = [
    tn("The last {count} night on record.", "The last {count} nights on record.", rows.length),
    t("Levels are the heat pump’s alone at the neighbour’s, calculated from the speed that it reported and {curve}.", {
      curve: nights[0]?.curve === "measured" ? t("its measured sound") : t("its datasheet"),
    }),
    heard && t("The microphone’s level is measured, and includes the street."),
    t("The bill is that of the 24 hours that end with the night."),
    nights.some(({ metered, day_bill: bill }) => bill !== null && !metered) && t("≈ marks one that no meter measured."),
  ];
  show($("night-note"), rows.length > 0 && notes.filter(Boolean).join(" "));
}

export const showTonight = (view, outdated) => show($("tonight"), outlook(view, outdated));

export function showNights(nights, view) {
  showLastNight(nights, view);
  showTable(nights);
}
