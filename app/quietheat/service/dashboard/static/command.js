// The command in words: first what the home automation really writes, then what the unit should make of it.

import { t } from "./text.js";
import { clock, fixed, kilowatts, listed, moment, percent, short, signed, sum } from "./words.js";

const each = (values, words) => listed(values).map(words).join(", ");
const shortDegrees = (value) => `${short(value)}\u00a0°C`;

function output({ modulation }, run, off) {
  const shares = listed(modulation);
  const running = shares.filter((share) => share > 0).length;
  if (!running) return off;
  if (shares.length > 1) return t("{run} {running} of {count}", { run, running, count: shares.length });
  return t("{run} at {speed}", { run, speed: percent(shares[0]) });
}

function unlessBlocked({ heating }, name, values, words) {
  const blocked = listed(heating).map((allowed) => allowed === false);
  if (blocked.every(Boolean)) return t("Heating off");
  return `${name} ${each(values, (value, unit) => (blocked[unit] ? t("off") : words(value)))}`;
}

/** By field of the reply. `heating` and `tank_setpoint_c` are told with the field that they go with. */
const ORDERS = {
  flow_temp_c: (value, reply) => unlessBlocked(reply, t("Flow at"), value, shortDegrees),
  curve_offset_k: (value, reply) => unlessBlocked(reply, t("Curve"), value, (k) => `${k ? signed(k, 0) : "±0"}\u00a0K`),
  room_setpoint_c: (value) => t("Set point {degrees}", { degrees: each(value, shortDegrees) }),
  sg_ready: (value) => `SG Ready: ${each(value, (state) => ({ blocked: t("blocked"), normal: t("normal"), raised: t("raised") })[state])}`,
  quiet_level: (value) => (sum(listed(value)) ? t("Quiet level {level}", { level: each(value, String) }) : t("Quiet mode off")),
  hot_water: (now, { tank_setpoint_c: setC }) =>
    setC != null && (now ? t("Hot water to {degrees}", { degrees: shortDegrees(setC) }) : t("Tank set to {degrees}", { degrees: shortDegrees(setC) })),
  backup_kw: (value) => value > 0 && `${t("Backup heater")} ${kilowatts(value)}`,
};

/** What is written, the lever first, unless the tank is being charged. A reply may be older than its site's lever. */
export function orders(reply, writes, stale, { reported, pumpDba }) {
  if (reply.release) return [t("On its own settings")];
  const off = reported && pumpDba !== null ? t("Told to stop") : t("Off");
  const verbs = reply.advisory ? [t("Would run"), t("Would be off")] : stale ? [t("Was to run"), t("Was to be off")] : [t("Running"), off];
  const words = {
    ...ORDERS,
    modulation: () => output(reply, ...verbs),
    power_cap_kw: (value) => (sum(listed(value)) ? t("Up to {power}", { power: `${each(value, (kw) => fixed(kw, 2))}\u00a0kW` }) : off),
    ...(reply.release_hot_water && { hot_water: () => t("Tank on its own settings") }),
  };
  const fields = reply[writes[0]] == null ? ["modulation", ...writes.slice(1)] : writes;
  return [...new Set([reply.hot_water && "hot_water", ...fields])]
    .map((field) => reply[field] != null && words[field]?.(reply[field], reply))
    .filter(Boolean);
}

/** Only where the plan does not say what the unit does. */
export function lastReport({ reported, modulation, pumpDba }) {
  if (!reported) return null;
  if (pumpDba === null) return t("Last reported at rest");
  return modulation.includes(null) ? t("Last reported running") : output({ modulation }, t("Last reported running"), "");
}

export function expectations(reply, writes) {
  const shares = listed(reply.modulation);
  const powerKw = sum(listed(reply.power_kw));
  const units = shares.map((share, unit) => `${t("Unit {number}", { number: unit + 1 })}: ${share > 0 ? percent(share) : t("off")}`);
  return [
    writes[0] !== "modulation" && output(reply, t("Expected to run"), t("Expected to rest")),
    ...(units.length > 1 ? units : []),
    powerKw > 0 && t("About {power} of electricity", { power: kilowatts(powerKw) }),
  ];
}

export function nextChanges({ reply: { plan }, wall_s: wallS, past }) {
  const when = (index) => moment(wallS[past.length + index]);
  const running = plan.noise_dba.map((level) => level !== null);
  const [change, charge] = [running.indexOf(!running[0]), plan.hot_water?.indexOf(true)];
  const never = running[0] ? t("No stop planned") : t("No start planned");
  const next = (time) => (running[0] ? t("Plans to stop {time}", { time }) : t("Plans to start {time}", { time }));
  return [change < 0 ? never : next(when(change)), charge > 0 && `${t("Hot water")} ${when(charge)}`];
}

/** The silence that has begun. */
export function silence({ reply, wall_s: wallS, past }) {
  const end = reply.plan.noise_dba.findIndex((level) => level !== null);
  if (!reply.silent_until) return null;
  return end < 0 ? t("Silent for as far as the plan looks") : t("Silent until about {time}", { time: clock(wallS[past.length + end]) });
}
