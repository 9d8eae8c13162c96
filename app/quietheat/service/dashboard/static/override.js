// What an override does, which depends on the site's lever.

import { isRunning } from "./steps.js";
import { t } from "./text.js";
import { joined, percent } from "./words.js";

/** By `effect` of the view: how far the lever can bring the order about. */
const EFFECTS = {
  held: (words) => t("{subject} held {order}{span}, whatever comfort and noise caps say.", words),
  blocked: (words) => t("{subject} kept from heating the house{span}, whatever comfort says. It may still run for hot water.", words),
  steered: (words) => t("{subject} steered towards {speeds}{span}, whatever comfort and noise caps say. Its own controller may run it faster or slower.", words),
  limited: (words) => t("{subject} allowed about {speeds}{span}, as nearly as its settings can limit it. It runs only as much as it wants to.", words),
  free: (words) => t("{subject} allowed to run{span}. Its own controller chooses the speed.", words),
  briefly: (words) => t("{subject} asked to be off{span}. It can be blocked for two hours at most, and may then run again.", words),
  slowed: (words) => t("{subject} asked to be off{span}. It cannot be stopped, and runs as quietly as it can.", words),
};

export function overrideWords({ modulation, effect }, span, step) {
  const words = {
    subject: modulation.length > 1 ? t("The units, in order, are") : t("The heat pump is"),
    order: joined(modulation.map((share) => (share > 0 ? t("at {speed}", { speed: percent(share) }) : t("off")))),
    speeds: joined(modulation.map(percent)),
    span,
  };
  const stillRunning = step?.reported && isRunning(step) && !modulation.some(Boolean);
  if (stillRunning && effect === "held") return t("{subject} asked to be off{span}, but still running.", words);
  return EFFECTS[effect](words) + (stillRunning ? ` ${t("It is still running.")}` : "");
}
