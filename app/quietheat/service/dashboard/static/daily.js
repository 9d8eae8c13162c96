// Temperatures, bedtime and going away. Only what was changed is sent, with what it was, so that two people lose nothing.

import { call, send } from "./api.js";
import { $, el, show } from "./dom.js";
import { t } from "./text.js";
import { asInput, listed, short } from "./words.js";

const BOUNDS = { min_c: "min-c", max_c: "max-c" };
const same = (first, second) => JSON.stringify(first) === JSON.stringify(second);

/** The instant at which the site's clock shows this time, wherever the browser is. */
function instantOf(wallText, timeZone) {
  const format = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  const wallMs = Date.parse(`${wallText}Z`);
  const nearer = (ms) => ms + wallMs - Date.parse(`${format.format(ms).replace(" ", "T")}Z`);
  return new Date(nearer(nearer(wallMs))).toISOString();
}

export class Daily {
  /** The values that the fields were filled from. */
  was = {};

  constructor(attempt, onSaved) {
    $("daily-form").addEventListener("input", () => this.say(""));
    $("daily-form").addEventListener("submit", async (event) => {
      event.preventDefault();
      await this.save();
      onSaved();
    });
    $("away-form").addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(async () => {
        await send("PUT", "away", { until: instantOf($("away-until").value, this.view.timezone), min_c: $("away-min-c").valueAsNumber });
        $("notices").scrollIntoView();
      });
    });
    $("only-watch").addEventListener("click", () => attempt(() => send("PATCH", "daily", { watching: true })));
  }

  typed(name) {
    if (name === "bedtime") return $("bedtime").value || null;
    const values = [...$(BOUNDS[name]).querySelectorAll("input")].map((input) => input.valueAsNumber);
    return values.length > 1 ? values : values[0];
  }

  fill(name, value) {
    this.was[name] = value;
    if (name === "bedtime") return void ($("bedtime").value = value ?? "");
    const input = (each) => el("input", { type: "number", min: 5, max: 35, step: "any", required: "", value: each, "aria-labelledby": `${BOUNDS[name]}-label` });
    $(BOUNDS[name]).replaceChildren(...listed(value).map(input));
  }

  get edited() {
    return Object.keys(this.was).filter((name) => !same(this.typed(name), this.was[name]));
  }

  /** A field that is being edited is left alone. */
  update(view) {
    this.view = view;
    const { edited } = this;
    for (const name of [...Object.keys(BOUNDS), "bedtime"]) {
      if (!edited.includes(name) && !same(view.daily[name], this.was[name])) this.fill(name, view.daily[name]);
    }
    $("only-watch").hidden = view.advisory;
    $("away-until").min = asInput(view.now_wall_s);
  }

  say(text, tone = "soft") {
    show($("daily-status"), text);
    $("daily-status").className = tone;
  }

  async save() {
    const { edited } = this;
    const of = (value) => Object.fromEntries(edited.map((name) => [name, value(name)]));
    const sent = of((name) => this.typed(name));
    try {
      const saved = await call("PATCH", "daily", { ...sent, was: of((name) => this.was[name]) });
      for (const name of edited) this.fill(name, saved[name]);
      this.say([t("Saved."), ...saved.warnings].join(" "));
    } catch (error) {
      const now = error.status === 409 && (await call("GET", "daily").catch(() => null));
      if (!now) return this.say(`${error.status ? t("Not saved") : t("Perhaps not saved")}: ${error.message}.`, "problem");
      const theirs = edited.filter((name) => !same(now[name], this.was[name]));
      for (const name of theirs) this.was[name] = now[name];
      const words = (name) => (name === "bedtime" ? (now[name] ?? t("no bedtime")) : `${listed(now[name]).map(short).join(", ")}\u00a0°C`);
      this.say(t("Not saved: someone else has just set {values}. Save again to replace that with yours.", { values: theirs.map(words).join(", ") }), "problem");
    }
  }
}
