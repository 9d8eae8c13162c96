// What the charts draw: noise, each zone's temperature, the tank, and price.

import { Chart } from "./chart.js";
import { $, el, show } from "./dom.js";
import { hoursOfHotWater, hoursOverStreet, isKnown, isReported, isRunning } from "./steps.js";
import { t } from "./text.js";
import { MODES, STEP_HOURS, decibels, periodBefore, degrees, duration, joined, kilowatts, percent, price } from "./words.js";

// A cap far above all else would flatten the chart.
const CAP_REACH_DB = 15;
const SAVED_KEY = ["saved", t("Plan as saved")];

const partOfStep = (name, share) => (share < 1 ? t("{name} for {span}", { name, span: duration(share * STEP_HOURS) }) : name);
const HOT_WATER = { style: "hot-water", name: t("Hot water"), size: (step) => step?.hotWaterShare, words: (share) => partOfStep(t("hot water"), share) };
/** What a unit does besides heating the rooms. */
const ERRANDS = [
  HOT_WATER,
  { style: t("defrost"), name: t("Defrost"), size: (step) => step?.defrostShare, words: (share) => partOfStep(t("defrost"), share) },
  { style: "backup", name: t("Backup heater"), size: (step) => step?.backupKw, words: (kw) => t("backup heater {power}", { power: kilowatts(kw) }) },
];
const RELEASED = { style: "released", name: t("Handed back"), size: (step) => step?.released, words: () => t("handed back") };
const PROMISED = { style: "promised", name: t("Promised silence"), size: (step) => step?.capDba === 0, words: () => t("promised silence") };
const TANK_RELEASED = { ...RELEASED, size: (step) => step?.tankReleased };
const SURPLUS = { style: "solar", name: t("Solar power to spare"), size: (step) => step?.surplusKw, words: (kw) => t("{power} of solar power to spare", { power: kilowatts(kw) }) };

/** A ribbon, a key and words for each of those kinds that is on the chart. */
function ribbonsOf(steps, kinds) {
  const found = kinds.filter(({ size }) => steps.some((step) => size(step) > 0));
  return {
    marks: (pen) => found.map(({ style, size }, lane) => pen.ribbon(style, (index) => size(steps[index]) > 0, lane)),
    legend: found.map(({ style, name }) => [style, name]),
    describe: (index) => found.map(({ size, words }) => size(steps[index]) > 0 && words(size(steps[index]))),
  };
}

const sentence = (...parts) => parts.filter(Boolean).join(" · ");

function pumpWords(step, ahead) {
  if (!isKnown(step)) return ahead ? t("heat pump left to itself") : t("heat pump not reported");
  const speed = step.modulation.includes(null) ? "" : ` ${t("at {speed}", { speed: joined(step.modulation.map(percent)) })}`;
  const basis = step.reported ? t(", as last reported") : step.planned ? t(", as told; it reported nothing") : "";
  return `${t("heat pump")} ${isRunning(step) ? decibels(step.pumpDba) + speed : t("off")}${basis}`;
}

function noiseFigure({ steps, saved, now }) {
  const levels = [...steps, ...(saved ?? [])].flatMap((step) => [step?.pumpDba, step?.streetDba]).filter(Number.isFinite);
  const reach = Math.max(...levels) + CAP_REACH_DB;
  const street = (index) => steps[index]?.streetDba;
  const pump = (index) => steps[index]?.pumpDba;
  const over = (index) => (isRunning(steps[index]) && pump(index) > street(index) ? pump(index) : null);
  const under = (index) => (isRunning(steps[index]) ? Math.min(pump(index), street(index)) : null);
  const cap = (index) => (steps[index]?.capDba > 0 && steps[index].capDba <= reach ? steps[index].capDba : null);
  const caps = steps.map((_, index) => cap(index)).filter(Number.isFinite);
  const past = (series) => (index) => (index < now && !steps[index]?.planned ? series(index) : null);
  const ahead = (series) => (index) => (index >= now || steps[index]?.planned ? series(index) : null);
  const serving = (tank) => (index) => (steps[index]?.hotWaterShare > 0 === tank ? under(index) : null);
  const ribbons = ribbonsOf(steps, [RELEASED, PROMISED, ...ERRANDS]);
  // A silence that was only ordered would look like one that was kept.
  const unknown = (index) => !isKnown(steps[index]) || (steps[index].planned && !isRunning(steps[index]));
  return {
    unit: "dB(A)",
    values: [...levels, ...caps, Math.min(...levels) - 5, Math.max(...levels) + ribbons.legend.length],
    leastSpan: 20,
    marks: (pen) => [
      pen.hatch("unknown", unknown),
      pen.area("street-fill", street),
      pen.area("pump", past(serving(false))),
      pen.area("pump planned", ahead(serving(false))),
      pen.area("charge", past(serving(true))),
      pen.area("charge planned", ahead(serving(true))),
      pen.area("over", past(over), street),
      pen.area("over planned", ahead(over), street),
      pen.curve("street", street),
      saved && pen.stairs("saved", ahead((index) => (isKnown(saved[index]) ? (saved[index].pumpDba ?? pen.floor) : null))),
      pen.stairs("cap", cap),
      ...ribbons.marks(pen),
    ],
    legend: [
      ["pump", t("Heat pump, as reported")],
      ["pump planned", t("Only planned")],
      ["over", t("Above the street")],
      ...ribbons.legend,
      steps.some((_, index) => unknown(index)) && ["unknown", t("Not known")],
      ["street", t("Street")],
      caps.length && ["cap", t("Noise cap")],
      ["night", t("Night")],
      saved && SAVED_KEY,
    ],
    describe(index) {
      const { flowC, streetDba, capDba, microphoneDba, mode } = steps[index];
      return sentence(
        pumpWords(steps[index], index > now),
        MODES[mode],
        ...ribbons.describe(index),
        flowC.every((value) => value != null) && t("flow {degrees}", { degrees: joined(flowC.map(degrees)) }),
        t("street {level}", { level: decibels(streetDba) }),
        capDba > 0 && t("cap {level}", { level: decibels(capDba) }),
        microphoneDba != null && t("microphone {level}", { level: decibels(microphoneDba) }),
      );
    },
  };
}

const room = ({ startC }, zone) => ({
  style: "room",
  bandKey: ["band", t("Comfort band")],
  ribbons: [RELEASED],
  startC: startC[zone],
  readingC: (step) => step.readingC?.[zone],
  endC: (step) => step.endC?.[zone],
  bandC: (step) => [step.minC[zone], step.maxC[zone]],
});

const tankOf = ({ tankStartC, tankBandC }) => ({
  style: "water",
  bandKey: tankBandC && ["band", t("The tank’s band")],
  ribbons: [TANK_RELEASED, HOT_WATER],
  startC: tankStartC,
  readingC: (step) => step.tankReadingC,
  endC: (step) => step.tankEndC,
  bandC: () => tankBandC ?? [],
});

/** Of a room or of the tank. */
function temperatureFigure({ steps, saved, now }, { style, bandKey, startC, readingC, endC, bandC, ...subject }) {
  const planOf = (list) => (edge) => (edge === now ? startC : list[edge - 1] && endC(list[edge - 1]));
  const [planned, plannedAsSaved] = [planOf(steps), planOf(saved ?? steps)];
  const measured = (edge) => (edge === now ? startC : steps[edge] && readingC(steps[edge]));
  const [low, high] = [0, 1].map((side) => (index) => steps[index] && bandC(steps[index])[side]);
  const edges = [...steps.keys(), steps.length];
  const ribbons = ribbonsOf(steps, subject.ribbons);
  const hasPlan = planned(now + 1) != null;
  return {
    unit: "°C",
    values: [planned, plannedAsSaved, measured, low, high].flatMap((series) => edges.map(series)),
    leastSpan: 4,
    marks: (pen) => [
      pen.area("band", high, low),
      saved && pen.line("saved", plannedAsSaved),
      pen.line(style, measured),
      pen.line(`${style} ahead`, planned),
      ...ribbons.marks(pen),
    ],
    legend: [[style, t("Measured")], hasPlan && [`${style} ahead`, t("Planned")], bandKey, ...ribbons.legend, saved && hasPlan && SAVED_KEY],
    describe(index) {
      const value = (index < now ? measured : planned)(index);
      const band = low(index) != null && t("band {low} to {high}", { low: degrees(low(index)), high: degrees(high(index)) });
      return sentence(value != null ? degrees(value) : index > now ? t("no plan") : t("no reading"), ...ribbons.describe(index), band);
    },
  };
}

function priceFigure({ steps, now }) {
  const series = (index) => steps[index]?.price;
  const values = steps.map((step) => step?.price).filter(Number.isFinite);
  const ribbons = ribbonsOf(steps, [SURPLUS]);
  return {
    unit: "/kWh",
    values,
    leastSpan: Math.max(0.25 * Math.max(...values.map(Math.abs)), 0.04),
    marks: (pen) => [
      pen.area("price-fill", (index) => (index < now ? series(index) : null)),
      pen.area("price-fill planned", (index) => (index >= now ? series(index) : null)),
      pen.stairs("price", series),
      ...ribbons.marks(pen),
    ],
    legend: ribbons.legend,
    describe: (index) => sentence(series(index) == null ? t("no price was known") : `${price(series(index))} ${t("per kWh")}`, ...ribbons.describe(index)),
  };
}

const whereOf = (saved) => (saved ? t("in the preview") : t("in the plan"));

function noiseSummary({ steps, now, saved, current, wallS }) {
  const [past, ahead] = [steps.slice(0, now).filter(isReported), steps.slice(now).filter(Boolean)];
  const [over, span] = [(list) => duration(hoursOverStreet(list)), (list) => duration(list.length * STEP_HOURS)];
  const period = past.length === now ? periodBefore(span(past), !current && wallS[now]) : t("{span} that the heat pump reported", { span: span(past) });
  const planned = ahead.length > 0 && !steps[now].released && { hours: over(ahead), where: whereOf(saved), span: span(ahead) };
  const parts = [
    past.length > 0 && t("{hours} in the {period}", { hours: over(past), period }),
    planned && (current ? t("{hours} {where} for the next {span}", planned) : t("{hours} {where} for the following {span}", planned)),
  ].filter(Boolean);
  return parts.length ? t("Louder than the street: {times}.", { times: parts.join(t(", and ")) }) : "";
}

const hasTank = ({ steps, tankStartC, tankBandC }) =>
  (tankBandC ?? tankStartC) != null || steps.some((step) => (step?.tankReadingC ?? step?.tankEndC) != null);

function tankSummary({ steps, now, atNight, saved, tankBandC }) {
  if (!steps[now]) return "";
  if (steps[now].tankReleased) return t("Handed back: the tank is on the unit’s own settings.");
  if (steps[now].tankEndC == null) return tankBandC ? t("Not in the plan just now: the unit’s own thermostat has the tank.") : t("The unit’s own thermostat has the tank.");
  const [all, night] = [steps.slice(now), steps.filter((_, index) => index >= now && atNight[index])].map(hoursOfHotWater);
  const where = whereOf(saved);
  if (!all) return t("No charge {where}.", { where });
  if (!night) return t("{span} of charging {where}, none of it at night.", { span: duration(all), where });
  return t("{span} of charging {where}, {night} of it at night.", { span: duration(all), where, night: duration(night) });
}

const HINT = t("The arrow keys move through time.");
const noise = new Chart($("noise-chart"), `${t("Heat pump and street.")} ${HINT}`);
const tank = new Chart($("tank-chart"), `${t("Tank temperature")}. ${HINT}`);
const prices = new Chart($("price-chart"), `${t("Electricity price")}. ${HINT}`);
let zones = [];

function zoneCharts(count) {
  $("temperature-charts").replaceChildren();
  return Array.from({ length: count }, (_, zone) => {
    const name = count > 1 ? t("Zone {number}", { number: zone + 1 }) : "";
    const holder = el("div", {}, name && el("h3", {}, name));
    $("temperature-charts").append(holder);
    return new Chart(holder, `${name ? t("{zone} temperature", { zone: name }) : t("Room temperature")}. ${HINT}`);
  });
}

export function drawFigures(line) {
  if (zones.length !== line.startC.length) zones = zoneCharts(line.startC.length);
  show($("noise-summary"), noiseSummary(line));
  noise.draw(line, noiseFigure(line));
  zones.forEach((chart, zone) => chart.draw(line, temperatureFigure(line, room(line, zone))));
  $("tank").hidden = !hasTank(line);
  if (hasTank(line)) {
    show($("tank-summary"), tankSummary(line));
    tank.draw(line, temperatureFigure(line, tankOf(line)));
  }
  prices.draw(line, priceFigure(line));
}
