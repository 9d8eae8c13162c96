// What the charts draw: noise, each zone's temperature, and price.

import { Chart } from "./chart.js";
import { $, el, show } from "./dom.js";
import { hoursOverStreet, isKnown, isRunning } from "./steps.js";
import { STEP_HOURS, decibels, degrees, duration, percent, price } from "./words.js";

// A cap far above all else would flatten the chart.
const CAP_REACH_DB = 15;
const SAVED_KEY = ["saved", "Plan as saved"];

const sentence = (...parts) => parts.filter(Boolean).join(" · ");

function pumpWords(step) {
  if (!isKnown(step)) return "heat pump not reported";
  if (!isRunning(step)) return "heat pump off";
  return `heat pump ${decibels(step.pumpDba)} at ${step.modulation.map(percent).join(" and ")}`;
}

function noiseFigure({ steps, saved, now }) {
  const levels = [...steps, ...(saved ?? [])].flatMap((step) => [step?.pumpDba, step?.streetDba]).filter(Number.isFinite);
  const reach = Math.max(...levels) + CAP_REACH_DB;
  const street = (index) => steps[index]?.streetDba;
  const pump = (index) => steps[index]?.pumpDba;
  const over = (index) => (isRunning(steps[index]) && pump(index) > street(index) ? pump(index) : null);
  const under = (index) => (isRunning(steps[index]) ? Math.min(pump(index), street(index)) : null);
  const cap = (index) => (steps[index]?.capDba <= reach ? steps[index].capDba : null);
  const caps = steps.map((_, index) => cap(index)).filter(Number.isFinite);
  const past = (series) => (index) => (index < now ? series(index) : null);
  const ahead = (series) => (index) => (index >= now ? series(index) : null);
  return {
    unit: "dB(A)",
    values: [...levels, ...caps, Math.min(...levels) - 5],
    leastSpan: 20,
    marks: (pen) => [
      pen.area("street-fill", street),
      pen.area("pump", past(under)),
      pen.area("pump planned", ahead(under)),
      pen.area("over", past(over), street),
      pen.area("over planned", ahead(over), street),
      pen.curve("street", street),
      saved && pen.stairs("saved", ahead((index) => saved[index] && (saved[index].pumpDba ?? pen.floor))),
      pen.stairs("cap", cap),
    ],
    legend: [
      ["pump", "Heat pump"],
      ["over", "Above the street"],
      ["street", "Street"],
      caps.length && ["cap", "Noise cap"],
      ["night", "Night"],
      saved && SAVED_KEY,
    ],
    describe(index) {
      const { streetDba, capDba, microphoneDba } = steps[index];
      return sentence(
        pumpWords(steps[index]),
        `street ${decibels(streetDba)}`,
        capDba !== null && `cap ${decibels(capDba)}`,
        microphoneDba != null && `microphone ${decibels(microphoneDba)}`,
      );
    },
  };
}

function temperatureFigure({ steps, saved, now, startC }, zone) {
  const planOf = (list) => (edge) => (edge === now ? startC[zone] : list[edge - 1]?.endC?.[zone]);
  const [planned, plannedAsSaved] = [planOf(steps), planOf(saved ?? steps)];
  const measured = (edge) => (edge === now ? startC[zone] : steps[edge]?.readingC?.[zone]);
  const [low, high] = ["minC", "maxC"].map((name) => (index) => steps[index]?.[name][zone]);
  const edges = [...steps.keys(), steps.length];
  return {
    unit: "°C",
    values: [planned, plannedAsSaved, measured, low, high].flatMap((series) => edges.map(series)),
    leastSpan: 4,
    marks: (pen) => [
      pen.area("band", high, low),
      saved && pen.line("saved", plannedAsSaved),
      pen.line("room", measured),
      pen.line("room ahead", planned),
    ],
    legend: [["room", "Measured"], ["room ahead", "Planned"], ["band", "Comfort band"], saved && SAVED_KEY],
    describe(index) {
      const value = (index < now ? measured : planned)(index);
      const band = low(index) != null && `band ${degrees(low(index))} to ${degrees(high(index))}`;
      return sentence(value == null ? "no reading" : degrees(value), band);
    },
  };
}

function priceFigure({ steps, now }) {
  const series = (index) => steps[index]?.price;
  const values = steps.map((step) => step?.price).filter(Number.isFinite);
  return {
    unit: "/kWh",
    values,
    leastSpan: Math.max(0.25 * Math.max(...values.map(Math.abs)), 0.04),
    marks: (pen) => [
      pen.area("price-fill", (index) => (index < now ? series(index) : null)),
      pen.area("price-fill planned", (index) => (index >= now ? series(index) : null)),
      pen.stairs("price", series),
    ],
    legend: [],
    describe: (index) => (series(index) == null ? "no price was known" : `${price(series(index))} per kWh`),
  };
}

function noiseSummary({ steps, now, saved }) {
  const [past, ahead] = [steps.slice(0, now).filter(isKnown), steps.slice(now).filter(Boolean)];
  const [over, span] = [(list) => duration(hoursOverStreet(list)), (list) => duration(list.length * STEP_HOURS)];
  const period = past.length === now ? `last ${span(past)}` : `${span(past)} on record`;
  const before = past.length ? `${over(past)} in the ${period}, and ` : "";
  return `Louder than the street: ${before}${over(ahead)} in the ${saved ? "preview" : "plan"} for the next ${span(ahead)}.`;
}

const HINT = "The arrow keys move through time.";
const noise = new Chart($("noise-chart"), `Heat pump and street. ${HINT}`);
const prices = new Chart($("price-chart"), `Electricity price. ${HINT}`);
let zones = [];

function zoneCharts(count) {
  $("temperature-charts").replaceChildren();
  return Array.from({ length: count }, (_, zone) => {
    const name = count > 1 ? `Zone ${zone + 1}` : "";
    const holder = el("div", {}, name && el("h3", {}, name));
    $("temperature-charts").append(holder);
    return new Chart(holder, `${name || "Room"} temperature. ${HINT}`);
  });
}

export function drawFigures(line) {
  if (zones.length !== line.startC.length) zones = zoneCharts(line.startC.length);
  show($("noise-summary"), noiseSummary(line));
  noise.draw(line, noiseFigure(line));
  zones.forEach((chart, zone) => chart.draw(line, temperatureFigure(line, zone)));
  prices.draw(line, priceFigure(line));
}
