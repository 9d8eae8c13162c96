// The set-up. The service says which questions apply, and what it makes of each answer; this page only shows that.

import * as api from "./api.js";
import { $, el, show } from "./dom.js";
import { Question } from "./question.js";
import { t, translatePage } from "./text.js";
import { MODES, capital } from "./words.js";

const SETTLE_MS = 400;
const LOOK_AGAIN_MS = 5_000;
const CARDS = { Connection: "unit", "Heat pump": "unit", Place: "house", House: "house", Tariff: "house", "Solar panels": "house", Neighbour: "neighbour" };
const LINKS = ["bridge", "bridge_url", "circuit", "home_assistant_url", "home_assistant_token", "mqtt_url", "mqtt_user", "mqtt_password"];
/** The answers that are picked from a list, and which. */
const PICKED = {
  room_sensor: "room", control_point: "setting", power_sensor: "power", flow_sensor: "temperature", outdoor_sensor: "temperature",
  price_entity: "price", export_price_entity: "price", solar_entity: "solar",
};
const LEVERS = {
  curve_offset: t("It will steer by shifting the heating curve."),
  flow_temp: t("It will steer by setting the temperature of the heating water."),
  room_setpoint: t("It will steer by moving the room thermostat."),
  power_cap: t("It will steer by limiting the heat pump’s power."),
  quiet_level: t("It will steer by the heat pump’s quiet mode alone, which can do little."),
  sg_ready: t("It will steer by the SG Ready signal, which can do little."),
  modulation: t("It will set the compressor’s speed."),
};

const state = { saved: {}, questions: [], insist: false, look: null, found: {}, suggested: {}, newKey: null };
const fields = new Map();
const timers = {};
const newest = { questions: 0, look: 0 };

function answers() {
  const typed = Object.entries({ ...state.saved, ...Object.fromEntries([...fields].map(([name, field]) => [name, field.value])) });
  return { answers: { ...state.suggested, ...Object.fromEntries(typed.filter(([, text]) => text)) } };
}

function trouble(error) {
  $("trouble").hidden = !error;
  show($("trouble"), error && `${t("That did not work.")} ${t("The cause: {cause}.", { cause: error.message })}`);
  if (error) $("trouble").scrollIntoView();
}

function holderOf({ name, section, folded }) {
  const card = CARDS[section];
  if (folded) return $(`${card}-more`);
  return $(LINKS.includes(name) ? "link" : card);
}

/** Fields that stay are not moved, which would take the focus from them. */
function place(holder, nodes) {
  for (const node of [...holder.children]) if (!nodes.includes(node)) node.remove();
  nodes.forEach((node, index) => holder.children[index] === node || holder.insertBefore(node, holder.children[index] ?? null));
}

function render() {
  const inOrder = Object.keys(CARDS).flatMap((section) => state.questions.filter((question) => question.section === section));
  const placed = new Map([...document.querySelectorAll("#link, #unit, #house, #neighbour, [id$=-more]")].map((holder) => [holder, []]));
  for (const question of inOrder) {
    const found = PICKED[question.name] ? [...(state.found[PICKED[question.name]]?.values() ?? [])] : null;
    if (!fields.has(question.name)) fields.set(question.name, new Question(question, state.saved[question.name] ?? "", found));
    const field = fields.get(question.name);
    field.update({ ...question, usual: state.suggested[question.name] ?? question.usual }, found, state.insist);
    placed.get(holderOf(question)).push(field.node);
  }
  for (const [holder, nodes] of placed) place(holder, nodes);
  $("connect").hidden = ["", "none"].includes(fields.get("bridge").value);
}

async function update() {
  clearTimeout(timers.questions);
  const request = ++newest.questions;
  const questions = await api.call("POST", "setup/questions", answers());
  if (request !== newest.questions) return questions;
  state.questions = questions;
  render();
  return questions;
}

function showLook({ readings, mode, faults, at_the_unit: advice }) {
  const tile = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", { class: "figure" }, value));
  const fine = !faults.length;
  show(
    $("live"),
    fine && el("p", { class: "result" }, readings.length ? t("Connected. Do these agree with the heat pump’s own display?") : t("Connected.")),
    !fine && el("p", { class: "result fail" }, `${t("No connection. Check the address, and any password.")} ${faults.join(" ")}`),
    readings.length > 0 && el("dl", { id: "readings" }, ...readings.map(tile)),
    MODES[mode] && el("p", { class: "soft" }, t("The heat pump is {mode}.", { mode: MODES[mode] })),
    fine && el("p", { class: "soft small" }, t("A thermometer that is missing from the list below appears once it reports. Try its button.")),
    advice && el("p", { class: "soft small" }, `${t("At the heat pump:")} ${advice}`),
  );
}

/** It goes on looking while that works, so that the readings are live. */
async function look() {
  clearTimeout(timers.look);
  const request = ++newest.look;
  const found = await api.call("POST", "setup/look", answers(), true).catch((error) => ({ readings: [], faults: [error.message], choices: {} }));
  if (request !== newest.look) return;
  state.look = found;
  for (const [kind, choices] of Object.entries(found.choices)) {
    state.found[kind] = new Map([...(state.found[kind] ?? []), ...choices.map((choice) => [choice.address, choice])]);
  }
  if (!found.faults.length) {
    state.suggested = Object.fromEntries(Object.entries(found.suggested).filter(([, text]) => text));
    timers.look = setTimeout(() => document.hidden || look(), LOOK_AGAIN_MS);
  }
  showLook(found);
  render();
}

function connect() {
  show($("live"), el("p", { class: "soft" }, t("Connecting…")));
  return look();
}

function disconnect() {
  clearTimeout(timers.look);
  newest.look++;
  Object.assign(state, { look: null, found: {}, suggested: {} });
  show($("live"));
}

function showResult({ level, result, verdict, changes, assumed, gains, warnings, lever }) {
  const list = (lines) => el("ul", { class: "lines" }, ...lines.map((text) => el("li", {}, text)));
  show(
    $("outcome"),
    el("p", {}, level),
    result && el("p", { class: `result ${result}` }, verdict),
    result && result !== "pass" && list(changes),
    result && el("p", { class: "soft small" }, t("Calculated for an ordinary week. A planning aid, not legal advice.")),
    el("h3", {}, t("What quietheat should gain")),
    list(gains.map(([weather, words]) => (weather ? `${capital(weather)}: ${words}` : words))),
    lever && el("p", { class: "soft small" }, `${t("A rough estimate, against a heat pump that is well set up and left to itself.")} ${LEVERS[lever]}`),
    ...warnings.map((warning) => el("p", { class: "notice warn" }, `${capital(warning)}.`)),
    el("details", {}, el("summary", {}, t("What was assumed")), el("div", { class: "soft" }, list(assumed))),
  );
  $("new-key").hidden = !state.newKey;
  show($("key-text"), state.newKey);
  $("result").hidden = false;
  $("result").focus();
}

async function workOut() {
  state.insist = true;
  const wrong = new Set((await update()).filter(({ missing, problem }) => missing || problem).map(({ name }) => fields.get(name)?.input));
  // One that the owner is not asked may follow from one that they are.
  const inputs = [...document.querySelectorAll("[id^=q-]")].filter((input) => wrong.has(input));
  const first = inputs.find((input) => !input.closest("details")) ?? inputs[0];
  if (first) {
    first.closest("details")?.setAttribute("open", "");
    return first.focus();
  }
  // Once more, since the way to steer follows from what was picked.
  if (!$("connect").hidden) await (state.look ? look() : connect());
  if (state.look?.faults.length) return $("connect").focus();
  showResult(await api.call("POST", "setup/result", answers(), true));
}

/** Runs a button's action, one at a time. */
async function pressed(id, action) {
  $(id).disabled = true;
  await action().then(() => trouble(null), trouble);
  $(id).disabled = false;
}

async function begin() {
  const { answers: saved, has_site: hasSite } = await api.call("GET", "setup/answers");
  state.saved = saved;
  await update();
  [$("sign-in").hidden, $("setup").hidden, $("again").hidden] = [true, false, !hasSite];
}

async function signIn(typed) {
  const exchanged = await api.call("POST", "setup/code", { code: typed }).catch(() => null);
  state.newKey = exchanged?.key;
  api.useKey(exchanged?.key ?? typed);
  if (exchanged) api.rememberKey(true);
  await begin();
  api.rememberKey(true);
}

function askForKey(error, typed) {
  if (error && error.status !== 401) return trouble(error);
  $("sign-in").hidden = false;
  show($("key-problem"), typed && t("That is neither the code nor the key. A code works once; a restart gives a new one."));
  $("key").select();
}

translatePage();
$("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  signIn($("key").value.trim()).catch((error) => askForKey(error, true));
});
$("setup").addEventListener("input", ({ target }) => {
  $("result").hidden = true;
  if (LINKS.includes(target.id.slice(2))) disconnect();
  clearTimeout(timers.questions);
  // A text is judged when it is finished, unless more questions hang on it.
  if (target.tagName === "SELECT" || target.id === "q-mqtt_user") timers.questions = setTimeout(() => update().catch(trouble), target.tagName === "SELECT" ? 0 : SETTLE_MS);
});
$("setup").addEventListener("change", ({ target }) => target.tagName === "SELECT" || update().catch(trouble));
$("setup").addEventListener("submit", (event) => {
  event.preventDefault();
  pressed("work-out", workOut);
});
$("connect").addEventListener("click", () => pressed("connect", connect));
$("start").addEventListener("click", () =>
  pressed("start", async () => {
    clearTimeout(timers.look);
    newest.look++;
    await api.send("POST", "setup/finish", answers(), true);
    location.assign(new URL(location.search, api.root));
  }),
);
document.addEventListener("visibilitychange", () => !document.hidden && state.look?.faults.length === 0 && look());

if (api.keyed && !api.hasKey()) askForKey();
else begin().catch(askForKey);
