// Numbers and times as a householder reads them. A `wallS` is the site's wall clock, in seconds since 1970.

import { language, t, tn } from "./text.js";

export const STEP_HOURS = 0.25;

/** The API gives one number for one zone or unit, and a list for several. */
export const listed = (value) => (Array.isArray(value) ? value : [value]);
export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function fixed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return (value < 0 && Number(size) ? "−" : "") + (language === "en" ? size : size.replace(".", ","));
}

/** With no decimal that is 0. */
export const short = (value) => fixed(value, 1).replace(/[.,]0$/, "");

export function signed(value, digits) {
  const text = fixed(value, digits);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

export const percent = (share) => `${share > 0 && share < 0.005 ? "<1" : fixed(100 * share, 0)}\u00a0%`;
export const decibels = (level) => `${fixed(level, 0)}\u00a0dB`;
export const degrees = (value) => `${fixed(value, 1)}\u00a0°C`;
export const kilowatts = (power) => `${fixed(power, 1)}\u00a0kW`;
export const price = (value) => fixed(value, Math.abs(value) < 10 ? 3 : 1);
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const joined = (texts) => texts.join(` ${t("and")} `);

/** The unit's own mode, as what the heat pump is or does. Heating needs no word. */
export const MODES = { cooling: t("cooling"), off: t("switched off"), away: t("in holiday mode"), fault: t("reporting a fault") };

export function duration(hours) {
  if (hours >= 48) return tn("{count} day", "{count} days", Math.round(hours / 24));
  const minutes = Math.round(hours * 60);
  const parts = [minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`, minutes % 60 && `${minutes % 60}\u00a0min`];
  return parts.filter(Boolean).join("\u00a0") || "0\u00a0min";
}

/** The signs of these zones' names are the reverse of what a reader expects. */
export const zoneName = (zone) => zone.replace(/^Etc\/GMT([+-])/, (_, sign) => (sign === "-" ? "UTC+" : "UTC−"));

export const ago = (seconds) => (seconds < 60 ? t("just now") : t("{span} ago", { span: duration(seconds / 3600) }));

function format(options) {
  const formatter = new Intl.DateTimeFormat(language === "en" ? "en-GB" : language, { ...options, timeZone: "UTC" });
  return (wallS) => formatter.format(wallS * 1000);
}

export const clock = format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const weekday = format({ weekday: "short" });
export const date = format({ day: "numeric", month: "long", year: "numeric" });
export const day = format({ weekday: "short", day: "numeric", month: "short" });
/** Of a time that the service gives in the site's zone. */
export const wallOf = (text) => Date.parse(`${text.slice(0, 19)}Z`) / 1000;
export const asInput = (wallS) => new Date(wallS * 1000).toISOString().slice(0, 16);
export const moment = (wallS) => `${weekday(wallS)} ${clock(wallS)}`;
/** "last 24 h", unless the period ended at some other time than now. */
export const periodBefore = (span, endWallS) =>
  endWallS ? t("{span} to {day}, {time}", { span, day: day(endWallS), time: clock(endWallS) }) : t("last {span}", { span });
