// Keeps the page in step with the service, and chooses which of its faces to show.

import * as api from "./api.js";
import { Calendar } from "./calendar.js";
import { Daily } from "./daily.js";
import { $, show } from "./dom.js";
import { Evidence } from "./evidence.js";
import { drawFigures } from "./figures.js";
import { showTonight } from "./nights.js";
import { showNotices } from "./notices.js";
import { Quietness } from "./quietness.js";
import { offerSites, openSites } from "./sites.js";
import { showFirstCall, showStatus } from "./status.js";
import { timeline } from "./steps.js";
import { t, translatePage } from "./text.js";

const REFRESH_MS = 30_000;
// While something is about to change: a first call, a running simulation, the end of an outage.
const EAGER_REFRESH_MS = 5_000;

translatePage();

const state = { view: null, trouble: null, failure: null };
const quietness = new Quietness(draw, refresh);
const evidence = new Evidence(attempt);
const daily = new Daily(attempt, refresh);
const calendar = new Calendar(refresh);
let timer;
let newestRequest = 0;

function showFace(name) {
  for (const face of ["loading", "sign-in", "first-call", "board"]) $(face).hidden = face !== name;
}

function draw() {
  if (!$("board").hidden) drawFigures(timeline(state.view, quietness.preview));
}

function render() {
  const { view, trouble } = state;
  const name = view?.name ?? (view && (view.site !== "default" || view.fleet) ? view.site : "");
  document.title = name ? `${name} · quietheat` : "quietheat";
  show($("site-name"), name);
  $("forget").hidden = !(api.keyed && api.hasKey());
  $("open-sites").hidden = !view?.fleet;
  // A fleet's own address has no home of its own, so it opens on the list.
  if (view?.fleet && view.site === "default" && !view.latest && !state.listed) {
    state.listed = true;
    openSites();
  }
  $("change-setup").hidden = !view?.home?.setup;
  showNotices(state, {
    endOverride: () => attempt(() => api.send("DELETE", "override")),
    comeHome: () => attempt(() => api.send("DELETE", "away")),
    takeControl: () => attempt(() => api.send("PATCH", "daily", { watching: false })),
  });
  const board = view?.latest || view?.earlier;
  showFace(view && (board ? "board" : "first-call"));
  if (!board) return view && showFirstCall(view);
  $("board").classList.toggle("no-plan", !view.latest);
  showTonight(view, Boolean(trouble));
  if (!trouble) evidence.update(view);
  daily.update(view);
  calendar.update(view);
  if (view.latest) {
    showStatus(view, Boolean(trouble));
    quietness.update(view);
  }
  draw();
}

function askForKey(problem = "") {
  Object.assign(state, { view: null, trouble: null, failure: null });
  render();
  showFace("sign-in");
  show($("key-problem"), problem);
  $("key").setAttribute("aria-invalid", Boolean(problem));
  $("key").select();
  $("key").focus();
}

function refused(typed) {
  api.dropKey(typed);
  if (!typed && api.hasKey()) return refresh();
  const fleet = api.here.pathname === api.root.pathname ? ` ${t("A key for one site of a fleet works at /sites/NAME/.")}` : "";
  askForKey(typed ? t("That key is wrong for this page.") + fleet : t("The key that this browser remembered no longer works."));
}

/** What failed for lack of an answer is no news once answers have come again. */
function recovered() {
  const lacking = [0, 503].includes(state.failure?.status);
  if (lacking && (state.trouble || Date.now() - state.failedMs > REFRESH_MS / 2)) state.failure = null;
  if (state.trouble) quietness.retry();
}

async function refresh() {
  clearTimeout(timer);
  const request = ++newestRequest;
  const outcome = await api.call("GET", `dashboard.json?past_hours=${$("span").querySelector(":checked").value}`).then(
    (view) => ({ view }),
    (trouble) => ({ trouble }),
  );
  if (request !== newestRequest) return;
  const { view, trouble } = outcome;
  const typed = $("key").value !== "";
  if (trouble?.status === 401) return api.keyed ? refused(typed) : location.reload();
  if (view && typed) {
    api.rememberKey(view.operator);
    $("key").value = "";
  }
  if (view && view.store !== "down") recovered();
  if (view?.store === "down") state.trouble = new api.Refused(503, "the database is down");
  else Object.assign(state, { trouble: null }, outcome);
  const latest = state.view?.latest;
  const eager = state.trouble || !latest || (latest.simulated && latest.age_s < 60) || Date.now() < state.awaitedMs;
  timer = setTimeout(() => document.hidden || refresh(), eager ? EAGER_REFRESH_MS : REFRESH_MS);
  render();
}

async function attempt(action) {
  state.failure = await action().then(() => null, (error) => error);
  state.failedMs = Date.now();
  // The bridge plans again within seconds of a change.
  state.awaitedMs = state.view?.home?.bridge ? Date.now() + REFRESH_MS : 0;
  await refresh();
  if (state.failure) $("notices").scrollIntoView();
}

$("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  api.useKey($("key").value.trim());
  refresh();
});
$("forget").addEventListener("click", () => {
  api.forgetKeys();
  location.reload();
});
$("pause").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(() => api.send("PUT", "override", { release: true, minutes: Number($("pause-minutes").value) }));
});
$("span").addEventListener("change", refresh);
$("span").querySelector(`[value="${innerWidth < 700 ? 12 : 24}"]`).checked = true;
document.addEventListener("visibilitychange", () => document.hidden || !$("sign-in").hidden || refresh());
addEventListener("resize", draw);
offerSites();
api.whenForgotten(() => location.reload());

if (api.keyed && !api.hasKey()) askForKey();
else refresh();
