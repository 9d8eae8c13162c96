// Numbers and times as a householder reads them. A `wallS` is the site's wall clock, in seconds since 1970.

export const STEP_HOURS = 0.25;

/** The API gives one number for one zone or unit, and a list for several. */
export const listed = (value) => (Array.isArray(value) ? value : [value]);
export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function fixed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return value < 0 && Number(size) ? `−${size}` : size;
}

export function signed(value, digits) {
  const text = fixed(value, digits);
  return Number(text) > 0 ? `+${text}` : text;
}

export const percent = (share) => `${share > 0 && share < 0.005 ? "<1" : fixed(100 * share, 0)}\u00a0%`;
export const decibels = (level) => `${fixed(level, 0)}\u00a0dB`;
export const degrees = (value) => `${fixed(value, 1)}\u00a0°C`;
export const kilowatts = (power) => `${fixed(power, 1)}\u00a0kW`;
export const price = (value) => fixed(value, Math.abs(value) < 10 ? 3 : 1);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** The unit's own mode, as what the heat pump is or does. Heating needs no word. */
export const MODES = { cooling: "cooling", off: "switched off", away: "in holiday mode", fault: "reporting a fault" };

export function duration(hours) {
  if (hours >= 48) return counted(Math.round(hours / 24), "day");
  const minutes = Math.round(hours * 60);
  const parts = [minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`, minutes % 60 && `${minutes % 60}\u00a0min`];
  return parts.filter(Boolean).join("\u00a0") || "0\u00a0min";
}

/** The signs of these zones' names are the reverse of what a reader expects. */
export const zoneName = (zone) => zone.replace(/^Etc\/GMT([+-])/, (_, sign) => (sign === "-" ? "UTC+" : "UTC−"));

export const ago = (seconds) => (seconds < 60 ? "just now" : `${duration(seconds / 3600)} ago`);

function format(options) {
  const formatter = new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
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
export const periodBefore = (span, endWallS) => (endWallS ? `${span} to ${day(endWallS)}, ${clock(endWallS)}` : `last ${span}`);
