// Keeps the page in step with the service, and chooses which of its faces to show.

import * as api from "./api.js";
import { $, el, show } from "./dom.js";
import { drawFigures } from "./figures.js";
import { showNotices } from "./notices.js";
import { Quietness } from "./quietness.js";
import { offerSites } from "./sites.js";
import { showFirstCall, showStatus } from "./status.js";
import { timeline } from "./steps.js";

const REFRESH_MS = 30_000;
// While something is about to change: a first call, a running simulation, the end of an outage.
const EAGER_REFRESH_MS = 5_000;

const state = { view: null, trouble: null, failure: null };
const quietness = new Quietness(draw, refresh);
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
  const name = view && (view.site !== "default" || view.fleet) ? view.site : "";
  document.title = name ? `${name} · quietheat` : "quietheat";
  show($("site-name"), name);
  $("forget").hidden = !(api.keyed && api.hasKey());
  $("open-sites").hidden = !view?.fleet;
  showNotices(state, ...["override", "away"].map((path) => () => attempt(() => api.send("DELETE", path))));
  showFace(view && (view.latest ? "board" : "first-call"));
  if (view?.latest) {
    showStatus(view, Boolean(trouble));
    quietness.update(view);
    draw();
  } else if (view) showFirstCall(view);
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
  api.dropKey();
  if (!typed && api.hasKey()) return refresh();
  const fleet = api.here.pathname === api.root.pathname ? " A key for one site of a fleet works at /sites/NAME/." : "";
  askForKey(typed ? `That key is wrong for this page.${fleet}` : "The key that this browser remembered no longer works.");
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
  if (view?.store === "down") state.trouble = new api.Refused(503, "the database is down");
  else Object.assign(state, { trouble: null }, outcome);
  const latest = state.view?.latest;
  const eager = state.trouble || !latest || (latest.simulated && latest.age_s < 60);
  timer = setTimeout(() => document.hidden || refresh(), eager ? EAGER_REFRESH_MS : REFRESH_MS);
  render();
}

async function attempt(action) {
  state.failure = await action().then(() => null, (error) => error);
  await refresh();
  if (state.failure) $("notices").scrollIntoView();
}

/** Fetched, since a link could not carry the key. */
async function download() {
  const href = URL.createObjectURL(await (await api.send("GET", "history?format=csv")).blob());
  el("a", { href, download: `${state.view.site}-history.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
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
$("download").addEventListener("click", () => attempt(download));
$("span").addEventListener("change", refresh);
$("span").querySelector(`[value="${innerWidth < 700 ? 12 : 24}"]`).checked = true;
document.addEventListener("visibilitychange", () => document.hidden || !$("sign-in").hidden || refresh());
addEventListener("resize", draw);
offerSites();

if (api.keyed && !api.hasKey()) askForKey();
else refresh();
