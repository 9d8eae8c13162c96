// History and plan as one list of 15-minute steps. A step that had no call is null.

import { t } from "./text.js";
import { STEP_HOURS, listed, sum } from "./words.js";

/** The largest of the units' shares; 0 where none was reported. */
const share = (value) => Math.max(...listed(value ?? 0));

function pastStep(row) {
  if (!row) return null;
  return {
    modulation: listed(row.modulation),
    pumpDba: row.noise_dba,
    known: row.noise_dba !== null || [row.modulation, row.power_kw].some((values) => !listed(values).includes(null)),
    planned: row.reported === false,
    mode: row.mode,
    released: row.release,
    tankReleased: row.release || row.release_hot_water,
    streetDba: row.planned_ambient_dba,
    microphoneDba: row.ambient_noise_dba,
    capDba: row.noise_cap_dba,
    price: row.price_per_kwh,
    readingC: listed(row.indoor_temp_c),
    minC: listed(row.comfort_min_c),
    maxC: listed(row.comfort_max_c),
    flowC: listed(row.flow_temp_c),
    tankReadingC: row.tank_temp_c,
    hotWaterShare: share(row.hot_water_share),
    defrostShare: share(row.defrost_share),
    backupKw: row.backup_kw,
  };
}

export function plannedSteps({ plan }) {
  return plan.time.map((_, k) => ({
    modulation: listed(plan.modulation[k]),
    pumpDba: plan.noise_dba[k],
    known: true,
    streetDba: plan.ambient_noise_dba[k],
    capDba: plan.noise_cap_dba[k],
    price: plan.price_per_kwh[k],
    endC: listed(plan.indoor_temp_c[k]),
    minC: listed(plan.comfort_min_c[k]),
    maxC: listed(plan.comfort_max_c[k]),
    flowC: listed(plan.flow_temp_c?.[k]),
    tankEndC: plan.tank_temp_c?.[k],
    hotWaterShare: plan.hot_water?.[k] ? 1 : 0,
    backupKw: plan.backup_kw?.[k],
  }));
}

const UNKNOWN = { modulation: [null], pumpDba: null, known: false };
const UNPLANNED = { ...UNKNOWN, endC: undefined, tankEndC: undefined, flowC: [null], hotWaterShare: 0, backupKw: 0 };

/** What the unit does now. Its last report outranks a plan that it does not follow, and any plan of silence. */
export function presentStep({ latest: { reply, reported, mode, past }, writes }, planned = plannedSteps(reply)[0]) {
  const step = { ...planned, ...(reply.release && UNPLANNED), mode, released: reply.release, tankReleased: reply.release || reply.release_hot_water };
  const asReported = reported && { ...step, modulation: reported.modulation, pumpDba: reported.noise_dba, known: true, reported: true };
  if (reply.release || reply.advisory) return asReported ?? { ...step, ...UNKNOWN };
  if (step.modulation.some(Boolean) || !isRunning(asReported)) return step;
  const justTold = writes[0] === "modulation" && sum(listed(past.at(-1)?.commanded_modulation ?? 0)) > 0;
  return justTold && !isRunning(step) ? { ...step, stopping: true } : asReported;
}

/** The history alone, for a site whose plan has been forgotten. */
function pastAlone({ earlier, tank_band_c: tankBandC, zones }) {
  const steps = [...earlier.past.map(pastStep), null];
  const starts = { startC: Array(zones).fill(null), tankStartC: null };
  return { now: steps.length - 1, nowLabel: t("Last call"), wallS: earlier.wall_s, atNight: earlier.at_night, tankBandC, steps, ...starts };
}

/** With a preview, `steps` hold the plan that is being tried and `saved` that of the saved quietness. */
export function timeline(view, preview) {
  const { latest, tank_band_c: tankBandC } = view;
  if (!latest) return pastAlone(view);
  const past = latest.past.map(pastStep);
  const joined = (reply) => {
    const planned = plannedSteps(reply).map((step, k) => ({ ...step, surplusKw: latest.request.forecast.pv_surplus_kw?.[k] }));
    const [first, ...later] = planned;
    const all = [...past, presentStep(view, first), ...later.map((step) => ({ ...step, ...(latest.reply.release && UNPLANNED) }))];
    return latest.at_night.map((_, index) => all[index] ?? null);
  };
  return {
    now: past.length,
    current: !latest.expired && !latest.simulated,
    nowLabel: latest.expired ? t("Last call") : t("Now"),
    wallS: latest.wall_s,
    atNight: latest.at_night,
    startC: listed(latest.reply.indoor_estimate_c),
    tankStartC: latest.tank_reading_c,
    tankBandC,
    steps: joined(preview?.tried ?? latest.reply),
    saved: preview ? joined(preview.saved) : null,
  };
}

export const isRunning = (step) => step?.pumpDba != null;
export const isReported = (step) => isKnown(step) && !step.planned;
export const isKnown = (step) => Boolean(step?.known);

export const hoursOverStreet = (steps) =>
  STEP_HOURS * steps.filter((step) => isRunning(step) && step.pumpDba > step.streetDba).length;

export const hoursOfHotWater = (steps) => STEP_HOURS * sum(steps.map((step) => step?.hotWaterShare ?? 0));

/** How far the heat pump lifts the street's equivalent level over these steps, in dB. Null for no steps. */
export function addedDb(steps) {
  const energy = (levels) => sum(levels.map((level) => (level === null ? 0 : 10 ** (level / 10))));
  const [pump, street] = [energy(steps.map((step) => step.pumpDba)), energy(steps.map((step) => step.streetDba))];
  return steps.length ? 10 * Math.log10(1 + pump / street) : null;
}

/** Null if it never runs. */
export function loudestDba(steps) {
  const levels = steps.filter(isRunning).map((step) => step.pumpDba);
  return levels.length ? Math.max(...levels) : null;
}
