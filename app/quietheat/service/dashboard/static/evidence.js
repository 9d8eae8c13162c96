// The cards that look back. Each has a route of its own, which is asked again when a call or a setting has come.

import { call, keyed, send } from "./api.js";
import { $, button, el, saveAs, show } from "./dom.js";
import { showNights } from "./nights.js";
import { showSound } from "./sound.js";
import { language, t, tn } from "./text.js";
import { asInput, clock, day, degrees, fixed, signed, wallOf } from "./words.js";

const LISTED_COMPLAINTS = 5;
const WORKING_MS = 5_000;

const list = (lines) => el("ul", { class: "lines" }, ...lines.map((line) => el("li", {}, line)));

function showVerdict({ result, verdict, changes, assumed, heating }) {
  $("rule").hidden = !result;
  show($("rule-verdict"), el("p", { class: `result ${result}` }, verdict));
  show($("rule-grounds"), list([...changes, ...heating, ...assumed]));
}

function showWatching({ status, message, bill_per_day: money, room_k: roomK }) {
  $("watching").hidden = status === "in_control";
  const ready = status === "ready";
  const perDay = money && t("That is {likely} a day ({low} to {high}).", { likely: signed(money.likely, 2), low: signed(money.low, 2), high: signed(money.high, 2) });
  const rooms = Math.abs(roomK) >= 0.5 && t("The rooms would have been {degrees} {way} on average, by the comfort band that is set.", { degrees: degrees(Math.abs(roomK)), way: roomK < 0 ? t("cooler") : t("warmer") });
  const basis = t("An estimate, from these days planned again on the model of your house. In simulated homes, about four results in five fell within the brackets.");
  show($("watching-text"), el("p", {}, [message, perDay, rooms].filter(Boolean).join(" ")), ready && el("p", { class: "soft small" }, basis));
}

export class Evidence {
  view = null;
  basis = null;
  all = false;

  /** `attempt` runs an action, and reports its failure. */
  constructor(attempt) {
    this.attempt = attempt;
    $("complaint-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.change(async () => {
        await send("POST", "complaints", { time: $("complaint-time").value, note: $("complaint-note").value });
        $("complaint-note").value = "";
      });
    });
    $("complaint-time").addEventListener("input", () => (this.timeTyped = true));
    $("comparison").addEventListener("click", () => (keyed ? this.download("comparison", "before-and-after.html") : open(language === "en" ? "comparison" : `comparison?lang=${language}`)));
    for (const name of ["nights", "complaints", "history"]) {
      $(`download-${name}`).addEventListener("click", () => this.download(`${name}?format=csv${name === "nights" ? "&days=400" : ""}`, `${name}.csv`));
    }
  }

  /** Fetched, since a link could not carry the key. */
  download(path, name) {
    this.attempt(async () => saveAs(await (await send("GET", path, null, true)).blob(), `${this.view.site}-${name}`));
  }

  async change(action) {
    $("complaint-add").disabled = true;
    await this.attempt(action);
    await this.load("complaints", (found) => this.showComplaints(found));
    $("complaint-add").disabled = false;
  }

  /** A card that cannot be had is asked for again at the next refresh. */
  async load(path, render) {
    const found = await call("GET", path).catch(() => (this.basis = null));
    if (found) render(found);
  }

  watch() {
    clearTimeout(this.timer);
    this.load("watching", (found) => {
      showWatching(found);
      if (found.status === "working") this.timer = setTimeout(() => this.watch(), WORKING_MS);
    });
  }

  update(view) {
    this.view = view;
    if (!this.timeTyped && document.activeElement !== $("complaint-time")) $("complaint-time").value = asInput(view.now_wall_s);
    const basis = JSON.stringify([view.revision, view.latest?.reply.time, fixed(view.now_wall_s / 900, 0)]);
    if (basis === this.basis) return;
    this.basis = basis;
    this.load("nights?days=7", (nights) => showNights(nights, view));
    this.load("complaints", (found) => this.showComplaints(found));
    this.load("verdict", showVerdict);
    this.load("sound", showSound);
    if (view.advisory) this.watch();
    else $("watching").hidden = true;
  }

  showComplaints(found) {
    const item = ({ id, time, note, unit }) => {
      const when = `${day(wallOf(time))}, ${clock(wallOf(time))}`;
      const remove = button(t("Delete"), () => confirm(t("Delete the complaint of {time}?", { time: when })) && this.change(() => send("DELETE", `complaints/${id}`)));
      return el("li", {}, el("div", {}, el("strong", {}, when), note && el("p", { class: "note" }, note), el("p", { class: "soft" }, unit)), remove);
    };
    const hidden = this.all ? 0 : Math.max(found.length - LISTED_COMPLAINTS, 0);
    const showAll = () => {
      this.all = true;
      this.showComplaints(found);
    };
    const more = hidden ? [el("li", {}, button(tn("Show {count} earlier one", "Show {count} earlier ones", hidden), showAll))] : [];
    $("complaint-list").replaceChildren(...found.slice(hidden).toReversed().map(item), ...more);
    $("download-complaints").hidden = !found.length;
  }
}
