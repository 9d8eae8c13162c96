// The calendar. Entries are added, changed and deleted one at a time, so that two people's edits cannot undo each other.

import { send } from "./api.js";
import { $, button, el, show } from "./dom.js";
import { LEVELS } from "./quietness.js";
import { t } from "./text.js";
import { date, decibels, listed, short, weekday } from "./words.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const FIRST_MONDAY_S = 4 * 86_400;
const ALL_DAY = "00:00-24:00";

const dayName = (day) => weekday(FIRST_MONDAY_S + 86_400 * DAYS.indexOf(day));
const dateName = (text) => date(Date.parse(text) / 1000);
const rooms = (value) => `${listed(value).map(short).join(", ")}\u00a0°C`;

/** What an entry can say, by its key. */
const KINDS = {
  silent: (silent) => (silent ? t("Silence") : t("No promise of silence")),
  min_c: (value) => t("At least {degrees}", { degrees: rooms(value) }),
  max_c: (value) => t("At most {degrees}", { degrees: rooms(value) }),
  level: (level) => `${t("Quietness")}: ${LEVELS[level][0]}`,
  max_dba: (level) => t("No louder than {level}", { level: decibels(level) }),
};
const kindsOf = (entry) => Object.keys(KINDS).filter((kind) => kind in entry);

function when({ hours, days, from, until }) {
  const dates = from === until ? [from && dateName(from)] : [from && t("from {date}", { date: dateName(from) }), until && t("until {time}", { time: dateName(until) })];
  return [hours === ALL_DAY ? t("all day") : hours.replace("-", "–"), days?.map(dayName).join(" "), ...dates].filter(Boolean).join(" · ");
}

export class Calendar {
  /** The id of the entry that the form is changing. */
  replaces = null;

  constructor(onChanged) {
    this.onChanged = onChanged;
    $("entry-days").append(...DAYS.map((day) => el("label", {}, el("input", { type: "checkbox", value: day }), dayName(day))));
    $("entry-level").append(...Object.entries(LEVELS).map(([level, [name]]) => el("option", { value: level }, name)));
    $("entry-kind").addEventListener("change", () => this.showFields());
    $("entry-new").addEventListener("click", () => this.open({ hours: ALL_DAY, silent: true }));
    $("entry-cancel").addEventListener("click", () => this.close());
    $("entry-form").addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await this.change("POST", "calendar", this.entry)) this.close();
    });
  }

  showFields() {
    const kind = $("entry-kind").value;
    const numeric = !["silent", "level"].includes(kind);
    $("entry-number").parentElement.hidden = !numeric;
    $("entry-number").required = numeric;
    $("entry-level").parentElement.hidden = kind !== "level";
    show($("entry-unit"), kind === "max_dba" ? "dB(A)" : "°C");
    $("entry-promise").hidden = kind !== "silent";
    // Silence for whole days is rarely meant.
    $("entry-start").required = $("entry-end").required = kind === "silent";
  }

  open(entry) {
    const [kind] = kindsOf(entry);
    const [start, end] = entry.hours === ALL_DAY ? ["", ""] : entry.hours.replace("24:00", "00:00").split("-");
    this.replaces = entry.id ?? null;
    const values = { kind, number: typeof entry[kind] === "number" ? entry[kind] : "", level: entry.level ?? "cheapest", start, end, from: entry.from, until: entry.until };
    for (const [name, value] of Object.entries(values)) $(`entry-${name}`).value = value ?? "";
    for (const box of $("entry-days").elements) box.checked = Boolean(entry.days?.includes(box.value));
    [$("entry-form").hidden, $("entry-new").hidden] = [false, true];
    this.showFields();
    $("entry-kind").focus();
  }

  close() {
    [$("entry-form").hidden, $("entry-new").hidden] = [true, false];
    show($("calendar-status"));
  }

  get entry() {
    const value = (name) => $(`entry-${name}`).value || undefined;
    const days = [...$("entry-days").elements].filter((box) => box.checked).map((box) => box.value);
    const kind = value("kind");
    return {
      [kind]: kind === "silent" || (kind === "level" ? value("level") : Number(value("number"))),
      hours: `${value("start") ?? "00:00"}-${(value("end") ?? "00:00").replace("00:00", "24:00")}`,
      days: days.length ? days : undefined,
      from: value("from"),
      until: value("until"),
      replaces: this.replaces ?? undefined,
    };
  }

  async change(...request) {
    const error = await send(...request).then(() => null, (refusal) => refusal);
    // What was typed stays, and can be added as a new entry.
    if (error?.status === 404) this.replaces = null;
    show($("calendar-status"), error && `${t("Not saved")}: ${error.message}.`);
    this.onChanged();
    return !error;
  }

  update({ daily: { calendar } }) {
    const basis = JSON.stringify(calendar);
    if (basis === this.basis) return;
    this.basis = basis;
    const item = (entry) => {
      const kinds = kindsOf(entry);
      const fitsTheForm = kinds.length === 1 && !Array.isArray(entry[kinds[0]]) && entry.silent !== false && /^\d\d:\d\d-\d\d:\d\d$/.test(entry.hours);
      const words = el("div", {}, el("strong", {}, kinds.map((kind) => KINDS[kind](entry[kind])).join(" · ")), el("p", { class: "soft" }, when(entry)));
      const remove = button(t("Delete"), () => this.change("DELETE", `calendar/${entry.id}`));
      return el("li", {}, words, el("div", { class: "buttons" }, fitsTheForm && button(t("Change"), () => this.open(entry)), remove));
    };
    $("entry-list").replaceChildren(...calendar.map(item));
    $("no-entries").hidden = calendar.length > 0;
  }
}
