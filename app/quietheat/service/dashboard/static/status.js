// The parts that are words: the command, readings, warnings, costs, and how to make a first call.

import { here, keyed, root } from "./api.js";
import { expectations, lastReport, nextChanges, orders, silence } from "./command.js";
import { $, el, show } from "./dom.js";
import { presentStep } from "./steps.js";
import * as words from "./words.js";

const { clock, decibels, degrees, duration, listed, signed } = words;

const tile = (name, value, note, tone = "soft") =>
  el("div", {}, el("dt", {}, name), el("dd", { class: "figure" }, value), el("dd", { class: tone }, note));

function bandTile(name, value, low, high, prefix = "") {
  const place = value < low - 0.05 ? "below" : value > high + 0.05 ? "above" : "within";
  const band = `${place} ${+low.toFixed(1)}–${+high.toFixed(1)}\u00a0°C`;
  return tile(name, degrees(value), prefix + band, place === "within" ? "soft" : "alert");
}

function roomTiles({ reply, reading_c: readings }, step) {
  return listed(reply.indoor_estimate_c).map((estimate, zone, all) => {
    const reading = listed(readings)[zone];
    const name = all.length > 1 ? `Zone ${zone + 1}` : "Indoors";
    return bandTile(name, reading ?? estimate, step.minC[zone], step.maxC[zone], reading == null ? "estimated, " : "");
  });
}

function tankTile({ tank_reading_c: readingC }, bandC) {
  if (readingC == null) return bandC && tile("Tank", "No reading", "check its sensor", "alert");
  return bandC ? bandTile("Tank", readingC, ...bandC) : tile("Tank", degrees(readingC), "left to the unit");
}

function outdoorTile({ reply, request, outdoor_c: recordedC }) {
  const usedC = reply.plan.outdoor_temp_c[0];
  // A reading that the service refused is still in the request, but not in the history.
  if (request.outdoor_temp_c != null && Math.abs(request.outdoor_temp_c - recordedC) < 0.01) {
    return tile("Outdoors", degrees(recordedC), Math.abs(recordedC - usedC) < 1 ? "measured" : `measured; planned with ${degrees(usedC)}`);
  }
  return tile("Outdoors", degrees(usedC), "outdoor_temp_c" in request.forecast ? "forecast" : "assumed");
}

function noiseTile({ pumpDba, streetDba, known, stopping, reported }, lastReport) {
  const quiet = !known ? "Not reported" : stopping ? "Stopping" : lastReport ? "Silent" : "Told to rest";
  if (pumpDba === null) return tile("Heat pump", quiet, `street ${decibels(streetDba)}`);
  const over = Math.round(pumpDba) - Math.round(streetDba);
  const note = over ? `${decibels(Math.abs(over))} ${over > 0 ? "above" : "below"} the street` : "as loud as the street";
  return tile("Heat pump", decibels(pumpDba), `${reported ? "calculated" : "planned"}, ${note}`, over > 0 ? "alert" : "soft");
}

function modeTile({ mode, request }) {
  const name = { heating: "Heating", cooling: "Cooling", off: "Off", away: "Holiday", fault: "Fault" }[mode];
  return "mode" in request && tile("Unit’s mode", name, "as it reports", mode === "fault" ? "alert" : "soft");
}

function showCommand(view, outdated) {
  const { latest, writes, override, tank_band_c: tankBandC } = view;
  const { reply, wall_s: wallS, past } = latest;
  const [from, until] = wallS.slice(past.length);
  const step = presentStep(view);
  const stale = latest.expired || outdated;
  const title = `${stale ? "Last " : "Current "}${reply.advisory ? "advice" : "command"}`;
  const day = latest.expired || latest.simulated ? `${words.date(from)}, ` : "";
  $("now").classList.toggle("stale", stale);
  show($("now-title"), `${title} · ${day}${clock(from)}–${clock(until)}`);
  const [first, ...others] = orders(reply, writes, stale, step);
  show($("command"), first);
  show($("orders"), ...others.map((order) => el("li", { class: "tag" }, order)));
  show($("reason"), reply.reason.message.replace(/^(?:Off|The heat pump is on its own settings): (?!quietheat)(.)/, (_, letter) => letter.toUpperCase()));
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
    tile("Price", words.price(step.price), "price_per_kwh" in latest.request.forecast ? "per kWh" : "per kWh, assumed"),
  );
}

function showWarnings({ reply, meanings }) {
  const codes = Object.keys(meanings);
  $("warnings").hidden = !codes.length;
  show($("warnings-title"), words.counted(codes.length, "warning"));
  const items = codes.map((code) => {
    const messages = reply.warnings.filter((note) => note.code === code).map((note) => note.message);
    const detail = el("p", { class: "soft small" }, `${messages.join(" ")} `, el("code", {}, code));
    return el("li", {}, el("details", {}, el("summary", {}, meanings[code] ?? messages[0]), detail));
  });
  show($("warning-list"), ...items);
}

function costRow(name, cost, share, instead = "not known") {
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
      const period = words.periodBefore(duration(24 * days), endS).replace("last", "Last");
      return costRow(whole ? period : `${duration(hours)} on record`, cost, share);
    });
  const ahead = `Planned, ${endS ? "following" : "next"} ${duration(reply.plan.time.length * words.STEP_HOURS)}`;
  show(
    $("costs"),
    ...(rows.length ? rows : [costRow("So far", null, null, past.length ? undefined : "nothing yet")]),
    reply.release ? costRow("Planned", null, null, "nothing while handed back") : costRow(ahead, reply.costs.quiet_cost, reply.costs.quiet_cost_percent),
  );
  const method = "Extra on the bill, in your tariff’s currency, against the same house run as cheaply as possible.";
  const caveat = reply.advisory
    ? "Nothing is counted while quietheat only advises."
    : "Heat that is stored for later counts at once, so it takes a few days to settle. Overrides are not counted.";
  show($("cost-note"), `${method} ${caveat}`);
}

export function showStatus(view, outdated) {
  showCommand(view, outdated);
  showWarnings(view.latest);
  showCosts(view.latest);
  show($("credits"), ...view.credits.map(({ text, url }) => el("li", {}, el("a", { href: url, rel: "noreferrer" }, text))));
  const sound = "Sound levels are at the listener: the heat pump’s calculated from its speed, the street’s as forecast.";
  show($("footnote"), `Last call ${words.ago(view.latest.age_s)}. Times are in ${words.zoneName(view.timezone)}; night is ${view.night}. ${sound}`);
}

export function showFirstCall({ zones, operator }) {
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
