// Why the command is as it is. A reply says so in English, so the other languages go by its code.

import { language, t } from "./text.js";

const REASONS = {
  hot_water: t("Heating the tank, at a time that suits the draws, the bill and the street."),
  legionella_cycle: t("Heating the tank for its legionella cycle, at the best hour for it."),
  promised_silence: t("Silent, as promised."),
  away: t("Nobody is at home."),
  bedtime: t("Silent after bedtime, for as long as the heat in the house lasts."),
  before_return: t("Warming the house, to have it ready on return."),
  before_silence: t("Storing heat, to stand still later."),
  override: t("A manual override is in force."),
  safety_floor: t("Heating past the noise cap, to keep the house above its safety floor."),
  own_control: t("Running by its own control."),
  minimum_rest: t("Resting: the compressor stopped a short while ago."),
  minimum_run: t("Running at its minimum, to finish the compressor's shortest run."),
  noise_cap: t("Held back by a noise cap."),
  below_band: t("Heating: the house is below its comfort band."),
  warm_enough: t("The house is warm enough."),
  street_is_loud: t("Storing heat while the street is loud, to run less when it is quiet."),
  running_gently: t("Running gently for longer, which is less noticeable than a hard run."),
  street_is_quiet: t("Holding back while the street is quiet."),
  coasting: t("The heat in the house lasts until a better time to run."),
  holding_comfort: t("Heating to keep the house in its comfort band."),
  power_is_cheap: t("Storing heat while electricity is cheaper than it will be."),
  heating_ahead: t("Heating ahead of need, at a time that suits the unit and the street."),
};

export function reasonOf({ reply: { reason }, meanings }) {
  const translated = language !== "en" && (REASONS[reason.code] ?? meanings[reason.code]);
  return translated || reason.message.replace(/^(?:Off|The heat pump is on its own settings): (?!quietheat)(.)/, (_, letter) => letter.toUpperCase());
}
