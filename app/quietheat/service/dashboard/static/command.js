// The command in words: first what the home automation really writes, then what the unit should make of it.

import { clock, fixed, kilowatts, listed, moment, percent, signed, sum } from "./words.js";

const each = (values, words) => listed(values).map(words).join(", ");
const shortDegrees = (value) => `${+value.toFixed(1)}\u00a0°C`;

function output({ modulation }, run, off) {
  const shares = listed(modulation);
  const running = shares.filter((share) => share > 0).length;
  if (!running) return off;
  return shares.length > 1 ? `${run} ${running} of ${shares.length}` : `${run} at ${percent(shares[0])}`;
}

function unlessBlocked({ heating }, name, values, words) {
  const blocked = listed(heating).map((allowed) => allowed === false);
  if (blocked.every(Boolean)) return "Heating off";
  return `${name} ${each(values, (value, unit) => (blocked[unit] ? "off" : words(value)))}`;
}

/** By field of the reply. `heating` and `tank_setpoint_c` are told with the field that they go with. */
const ORDERS = {
  flow_temp_c: (value, reply) => unlessBlocked(reply, "Flow at", value, shortDegrees),
  curve_offset_k: (value, reply) => unlessBlocked(reply, "Curve", value, (k) => `${k ? signed(k, 0) : "±0"}\u00a0K`),
  room_setpoint_c: (value) => `Set point ${each(value, shortDegrees)}`,
  sg_ready: (value) => `SG Ready: ${each(value, String)}`,
  quiet_level: (value) => (sum(listed(value)) ? `Quiet level ${each(value, String)}` : "Quiet mode off"),
  hot_water: (now, { tank_setpoint_c: setC }) =>
    now ? `Hot water to ${shortDegrees(setC)}` : setC != null && `Tank set to ${shortDegrees(setC)}`,
  backup_kw: (value) => value > 0 && `Backup heater ${kilowatts(value)}`,
};

/** What is written, the lever first, unless the tank is being charged. A reply may be older than its site's lever. */
export function orders(reply, writes, stale, { reported, pumpDba }) {
  if (reply.release) return ["On its own settings"];
  const off = reported && pumpDba !== null ? "Told to stop" : "Off";
  const verbs = reply.advisory ? ["Would run", "Would be off"] : stale ? ["Was to run", "Was to be off"] : ["Running", off];
  const words = {
    ...ORDERS,
    modulation: () => output(reply, ...verbs),
    power_cap_kw: (value) => (sum(listed(value)) ? `Up to ${each(value, (kw) => fixed(kw, 2))}\u00a0kW` : off),
    ...(reply.release_hot_water && { hot_water: () => "Tank on its own settings" }),
  };
  const fields = reply[writes[0]] == null ? ["modulation", ...writes.slice(1)] : writes;
  return [...new Set([reply.hot_water && "hot_water", ...fields])]
    .map((field) => reply[field] != null && words[field]?.(reply[field], reply))
    .filter(Boolean);
}

/** Only where the plan does not say what the unit does. */
export function lastReport({ reported, modulation, pumpDba }) {
  if (!reported) return null;
  if (pumpDba === null) return "Last reported at rest";
  return modulation.includes(null) ? "Last reported running" : output({ modulation }, "Last reported running", "");
}

export function expectations(reply, writes) {
  const shares = listed(reply.modulation);
  const powerKw = sum(listed(reply.power_kw));
  const units = shares.map((share, unit) => `Unit ${unit + 1}: ${share > 0 ? percent(share) : "off"}`);
  return [
    writes[0] !== "modulation" && output(reply, "Expected to run", "Expected to rest"),
    ...(units.length > 1 ? units : []),
    powerKw > 0 && `About ${kilowatts(powerKw)} of electricity`,
  ];
}

export function nextChanges({ reply: { plan }, wall_s: wallS, past }) {
  const when = (index) => moment(wallS[past.length + index]);
  const running = plan.noise_dba.map((level) => level !== null);
  const [verb, change] = [running[0] ? "stop" : "start", running.indexOf(!running[0])];
  const charge = plan.hot_water?.indexOf(true);
  return [change < 0 ? `No ${verb} planned` : `Plans to ${verb} ${when(change)}`, charge > 0 && `Hot water ${when(charge)}`];
}

/** The silence that has begun. */
export function silence({ reply, wall_s: wallS, past }) {
  const end = reply.plan.noise_dba.findIndex((level) => level !== null);
  return reply.silent_until && `Silent ${end < 0 ? "for as far as the plan looks" : `until about ${clock(wallS[past.length + end])}`}`;
}
