// Last night and tonight in a sentence each, and the table of nights.

import { $, el, show } from "./dom.js";
import { plannedSteps } from "./steps.js";
import { STEP_HOURS, clock, counted, day, decibels, degrees, duration, fixed, wallOf } from "./words.js";

const CONTROLS = {
  quietheat: "quietheat",
  override: "Override",
  paused: "Paused",
  released: "Handed back",
  advisory: "Watching",
  mixed: "Mixed",
  unknown: "Not known",
};
const NOT_IN_CONTROL = {
  override: "under an override",
  paused: "while quietheat was paused",
  released: "on its own settings",
  advisory: "while quietheat only watched",
  mixed: "partly without quietheat",
};
const NEARLY_ALL = 0.9;

function account(night) {
  if (night.sound === "unknown") return "The heat pump did not report how it ran.";
  const planned = night.sound === "planned";
  const [was, who] = [planned ? "was told to be" : "was", NOT_IN_CONTROL[night.control]];
  const basis = planned ? "as planned: it reported nothing" : "calculated from its speed";
  const part = night.coverage < NEARLY_ALL ? `; only ${Math.floor(100 * night.coverage)}\u00a0% of the night is known` : "";
  const opening = who ? `${who[0].toUpperCase()}${who.slice(1)}, the heat pump` : "The heat pump";
  if (night.level_dba === null) return `${opening} ${was} silent throughout (${planned ? basis : "as it reported"}${part}).`;
  const silence = night.silence_hours
    ? `${was} silent for ${duration(night.silence_hours)} from ${clock(wallOf(night.silence_from))}`
    : planned ? "was told to run throughout" : "ran throughout";
  const levels = `${decibels(night.level_dba)} over the night and ${decibels(night.loudest_dba)} at its loudest`;
  return `${opening} ${silence}, with ${levels} (${basis}${part}).`;
}

function showLastNight(nights, { now_wall_s: nowS }) {
  const night = nights.findLast(({ finished }) => finished);
  const recent = !night || nowS - wallOf(night.end) < 86_400;
  show($("last-night-title"), recent ? "Last night" : `The night of ${day(wallOf(night.start))}`);
  show($("last-night"), night ? account(night) : "No whole night is on record yet.");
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
  if (!latest) return "There is no plan until the next call.";
  if (latest.expired || outdated) return "There is no current plan.";
  if (latest.reply.release) return "The heat pump is on its own settings, so there is no plan.";
  const { steps, whole, begun } = comingNight(latest);
  if (!steps.length) return "The plan does not reach the night yet.";
  const [first, end] = longestSilence(steps);
  const levels = steps.map(({ pumpDba }) => pumpDba).filter((level) => level !== null);
  const subject = advisory ? "In control, quietheat would plan" : "quietheat plans";
  const reach = whole ? "" : ", as far as the plan looks";
  if (!levels.length) return `${subject} silence ${begun ? "for the rest of the night" : "all night"}${reach}.`;
  const until = end && `until about ${clock(steps[end - 1].wallS + 3600 * STEP_HOURS)}`;
  const silence = end ? `silence ${begun && !first ? "" : `from ${clock(steps[first].wallS)} `}${until}` : "no silence";
  return `${subject} ${silence}, and ${decibels(Math.max(...levels))} at the loudest${reach}.`;
}

function row(night) {
  const known = night.sound !== "unknown";
  const level = (value) => (!known ? "–" : value === null ? "silent" : decibels(value));
  const marks = [
    !night.finished && "so far",
    night.sound === "planned" && "only planned",
    known && night.finished && night.coverage < NEARLY_ALL && "partly known",
  ].filter(Boolean);
  const cells = {
    "In control": CONTROLS[night.control],
    Level: level(night.level_dba),
    Loudest: level(night.loudest_dba),
    Silence: known ? duration(night.silence_hours) : "–",
    Starts: known ? String(night.starts) : "–",
    Microphone: night.measured ? decibels(night.microphone_dba) : "–",
    Outdoors: night.outdoor_temp_c === null ? "–" : degrees(night.outdoor_temp_c),
    "Bill, 24\u00a0h": night.day_bill === null ? "–" : `${night.metered ? "" : "≈\u00a0"}${fixed(night.day_bill, 2)}`,
  };
  return { night, name: [day(wallOf(night.start)), ...marks].join(", "), cells };
}

function showTable(nights) {
  const rows = nights.toReversed().map(row);
  const heard = nights.some(({ measured }) => measured);
  const titles = Object.keys(rows[0]?.cells ?? {}).filter((title) => heard || title !== "Microphone");
  const line = ({ night, name, cells }) =>
    el("tr", { class: night.sound }, el("th", { scope: "row" }, name), ...titles.map((title) => el("td", { "data-label": title }, cells[title])));
  const head = el("tr", {}, ...["Night of", ...titles].map((title) => el("th", { scope: "col" }, title)));
  show($("night-table"), rows.length ? el("table", {}, el("thead", {}, head), el("tbody", {}, ...rows.map(line))) : el("p", { class: "soft" }, "None yet."));
  const notes = [
    `The last ${counted(rows.length, "night")} on record. Levels are the heat pump’s alone at the neighbour’s, calculated from the speed that it reported and its ${nights[0]?.curve === "measured" ? "measured sound" : "datasheet"}.`,
    heard && "The microphone’s level is measured, and includes the street.",
    "The bill is that of the 24 hours that end with the night.",
    nights.some(({ metered, day_bill: bill }) => bill !== null && !metered) && "≈ marks one that no meter measured.",
  ];
  show($("night-note"), rows.length > 0 && notes.filter(Boolean).join(" "));
}

export const showTonight = (view, outdated) => show($("tonight"), outlook(view, outdated));

export function showNights(nights, view) {
  showLastNight(nights, view);
  showTable(nights);
}
