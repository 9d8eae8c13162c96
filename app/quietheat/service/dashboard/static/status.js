// The parts that are words: the command, readings, warnings, costs, and how to make a first call.

import { here, keyed, root } from "./api.js";
import { expectations, lastReport, nextChanges, orders, silence } from "./command.js";
import { $, el, show } from "./dom.js";
import { reasonOf } from "./reasons.js";
import { presentStep } from "./steps.js";
import { t, tn } from "./text.js";
import * as words from "./words.js";

const { clock, decibels, degrees, duration, listed, short, signed } = words;

const tile = (name, value, note, tone = "soft") =>
  el("div", {}, el("dt", {}, name), el("dd", { class: "figure" }, value), el("dd", { class: tone }, note));

function bandTile(name, value, low, high, prefix = "") {
  const [below, above] = [value < low - 0.05, value > high + 0.05];
  const band = `${below ? t("below") : above ? t("above") : t("within")} ${short(low)}–${short(high)}\u00a0°C`;
  return tile(name, degrees(value), prefix + band, below || above ? "alert" : "soft");
}

function roomTiles({ reply, reading_c: readings }, step) {
  return listed(reply.indoor_estimate_c).map((estimate, zone, all) => {
    const reading = listed(readings)[zone];
    const name = all.length > 1 ? t("Zone {number}", { number: zone + 1 }) : t("Indoors");
    return bandTile(name, reading ?? estimate, step.minC[zone], step.maxC[zone], reading == null ? `${t("estimated")}, ` : "");
  });
}

function tankTile({ tank_reading_c: readingC }, bandC) {
  if (readingC == null) return bandC && tile(t("Tank"), t("No reading"), t("check its sensor"), "alert");
  return bandC ? bandTile(t("Tank"), readingC, ...bandC) : tile(t("Tank"), degrees(readingC), t("left to the unit"));
}

function outdoorTile({ reply, request, outdoor_c: recordedC }) {
  const usedC = reply.plan.outdoor_temp_c[0];
  // A reading that the service refused is still in the request, but not in the history.
  if (request.outdoor_temp_c != null && Math.abs(request.outdoor_temp_c - recordedC) < 0.01) {
    return tile(t("Outdoors"), degrees(recordedC), Math.abs(recordedC - usedC) < 1 ? t("measured") : t("measured; planned with {degrees}", { degrees: degrees(usedC) }));
  }
  return tile(t("Outdoors"), degrees(usedC), "outdoor_temp_c" in request.forecast ? t("forecast") : t("assumed"));
}

function noiseTile({ pumpDba, streetDba, known, stopping, reported }, lastReport) {
  const quiet = !known ? t("Not reported") : stopping ? t("Stopping") : lastReport ? t("Silent") : t("Told to rest");
  if (pumpDba === null) return tile(t("Heat pump"), quiet, t("street {level}", { level: decibels(streetDba) }));
  const over = Math.round(pumpDba) - Math.round(streetDba);
  const note = over ? t("{level} {side} the street", { level: decibels(Math.abs(over)), side: over > 0 ? t("above") : t("below") }) : t("as loud as the street");
  return tile(t("Heat pump"), decibels(pumpDba), `${reported ? t("calculated") : t("planned")}, ${note}`, over > 0 ? "alert" : "soft");
}

function modeTile({ mode, request }) {
  const name = { heating: t("Heating"), cooling: t("Cooling"), off: t("Off"), away: t("Holiday"), fault: t("Fault") }[mode];
  return "mode" in request && tile(t("Unit’s mode"), name, t("as it reports"), mode === "fault" ? "alert" : "soft");
}

function showCommand(view, outdated) {
  const { latest, writes, override, tank_band_c: tankBandC } = view;
  const { reply, wall_s: wallS, past } = latest;
  const [from, until] = wallS.slice(past.length);
  const step = presentStep(view);
  const stale = latest.expired || outdated;
  const title = reply.advisory ? (stale ? t("Last advice") : t("Current advice")) : stale ? t("Last command") : t("Current command");
  const day = latest.expired || latest.simulated ? `${words.date(from)}, ` : "";
  $("now").classList.toggle("stale", stale);
  show($("now-title"), `${title} · ${day}${clock(from)}–${clock(until)}`);
  const [first, ...others] = orders(reply, writes, stale, step);
  show($("command"), first);
  show($("orders"), ...others.map((order) => el("li", { class: "tag" }, order)));
  show($("reason"), reasonOf(latest));
  const silent = !(reply.release || reply.advisory || stale) && silence(latest);
  $("silence").hidden = !silent;
  show($("silence"), silent);
  const planned = reply.release ? [] : [...expectations(reply, writes), ...(stale ? [] : nextChanges(latest))];
  show($("command-detail"), [lastReport(step), ...planned].filter(Boolean).join(" · "));
  $("pause").hidden = view.advisory || Boolean(override?.release);
  show(
    $("readings"),
    noiseTile(step, latest.reported),
    modeTile(latest),
    ...roomTiles(latest, step),
    tankTile(latest, tankBandC),
    outdoorTile(latest),
    tile(t("Price"), words.price(step.price), "price_per_kwh" in latest.request.forecast ? t("per kWh") : t("per kWh, assumed")),
  );
}

function showWarnings({ reply, meanings }, notes) {
  const warned = Object.keys(meanings).filter((code) => !notes.includes(code));
  const codes = [...new Set([...warned, ...Object.keys(meanings)])];
  $("warnings").classList.toggle("only-notes", !warned.length);
  $("warnings").hidden = !codes.length;
  show($("warnings-title"), warned.length ? tn("{count} warning", "{count} warnings", warned.length) : t("Notes"));
  const items = codes.map((code) => {
    const messages = reply.warnings.filter((note) => note.code === code).map((note) => note.message);
    const detail = el("p", { class: "soft small" }, `${messages.join(" ")} `, el("code", {}, code));
    return el("li", {}, el("details", {}, el("summary", {}, notes.includes(code) && `${t("For information:")} `, meanings[code] ?? messages[0]), detail));
  });
  show($("warning-list"), ...items);
}

function costRow(name, cost, share, instead = t("not known")) {
  const note = share === null ? "" : ` ${signed(share, 1)}\u00a0%`;
  const value = cost === null ? [instead] : [el("strong", {}, signed(cost, 2)), el("span", { class: "soft" }, note)];
  return el("div", {}, el("dt", {}, name), el("dd", {}, ...value));
}

function showCosts({ quiet_costs: periods, reply, past, expired, simulated, wall_s: wallS }) {
  const endS = (expired || simulated) && wallS[past.length];
  // A longer period that holds hardly more steps would say the same again.
  const rows = periods
    .filter(({ hours }, index) => hours > 0 && duration(hours) !== duration(periods[index - 1]?.hours ?? 0))
    .map(({ days, hours, cost, percent: share }) => {
      const whole = hours >= 0.95 * 24 * days;
      const period = words.capital(words.periodBefore(duration(24 * days), endS));
      return costRow(whole ? period : t("{span} on record", { span: duration(hours) }), cost, share);
    });
  const span = duration(reply.plan.time.length * words.STEP_HOURS);
  const ahead = endS ? t("Planned, following {span}", { span }) : t("Planned, next {span}", { span });
  show(
    $("costs"),
    ...(rows.length ? rows : [costRow(t("So far"), null, null, past.length ? undefined : t("nothing yet"))]),
    reply.release ? costRow(t("Planned"), null, null, t("nothing while handed back")) : costRow(ahead, reply.costs.quiet_cost, reply.costs.quiet_cost_percent),
  );
  const method = t("Extra on the bill, in your tariff’s currency, against the same house run as cheaply as possible.");
  const caveat = reply.advisory
    ? t("Nothing is counted while quietheat only watches.")
    : t("Heat that is stored for later counts at once, so it takes a few days to settle. Overrides are not counted.");
  show($("cost-note"), `${method} ${caveat}`);
}

export function showStatus(view, outdated) {
  showCommand(view, outdated);
  showWarnings(view.latest, view.standing_notes);
  showCosts(view.latest);
  show($("credits"), ...view.credits.map(({ text, url }) => el("li", {}, el("a", { href: url, rel: "noreferrer" }, text))));
  const sound = t("Sound levels are at the listener: the heat pump’s calculated from its speed, the street’s as forecast.");
  const times = { ago: words.ago(view.latest.age_s), zone: words.zoneName(view.timezone), night: view.night };
  show($("footnote"), `${t("Last call {ago}. Times are in {zone}; night is {night}.", times)} ${sound}`);
}

export function showFirstCall({ zones, operator, home }) {
  $("by-bridge").hidden = !home?.bridge;
  $("by-hand").hidden = Boolean(home?.bridge);
  const quoted = (text) => `'${text.replaceAll("'", "%27")}'`;
  const body = JSON.stringify({ indoor_temp_c: zones > 1 ? Array(zones).fill(20.5) : 20.5 });
  const curl = [
    `curl ${quoted(`${here.origin}${here.pathname}setpoint`)}`,
    keyed && "-H 'Authorization: Bearer YOUR_KEY'",
    "-H 'Content-Type: application/json'",
    `-d '${body}'`,
  ];
  const simulate = [
    `${keyed ? "QUIETHEAT_API_KEY=YOUR_KEY " : ""}quietheat simulate --days 1`,
    `--service ${quoted(root.origin + root.pathname.slice(0, -1))} --site trial`,
  ];
  show($("curl"), curl.filter(Boolean).join(" \\\n  "));
  $("trial").hidden = !operator;
  show($("simulate"), simulate.join(" \\\n  "));
}
