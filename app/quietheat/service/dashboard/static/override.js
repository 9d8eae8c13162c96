// What an override does, which depends on the site's lever.

import { isRunning } from "./steps.js";
import { percent } from "./words.js";

/** By `effect` of the view: how far the lever can bring the order about. */
const EFFECTS = {
  held: (order, span) => `held ${order}${span}, whatever comfort and noise caps say.`,
  blocked: (_, span) => `kept from heating the house${span}, whatever comfort says. It may still run for hot water.`,
  steered: (_, span, speeds) => `steered towards ${speeds}${span}, whatever comfort and noise caps say. Its own controller may run it faster or slower.`,
  limited: (_, span, speeds) => `allowed about ${speeds}${span}, as nearly as its settings can limit it. It runs only as much as it wants to.`,
  free: (_, span) => `allowed to run${span}. Its own controller chooses the speed.`,
  briefly: (_, span) => `asked to be off${span}. It can be blocked for two hours at most, and may then run again.`,
  slowed: (_, span) => `asked to be off${span}. It cannot be stopped, and runs as quietly as it can.`,
};

export function overrideWords({ modulation, effect }, span, step) {
  const order = modulation.map((share) => (share > 0 ? `at ${percent(share)}` : "off")).join(" and ");
  const subject = modulation.length > 1 ? "The units, in order, are" : "The heat pump is";
  const stillRunning = step?.reported && isRunning(step) && !modulation.some(Boolean);
  if (stillRunning && effect === "held") return `${subject} asked to be off${span}, but still running.`;
  return `${subject} ${EFFECTS[effect](order, span, modulation.map(percent).join(" and "))}${stillRunning ? " It is still running." : ""}`;
}
