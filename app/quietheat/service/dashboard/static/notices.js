// Whatever keeps the page from being a plain account of a house under control, right now.

import { root } from "./api.js";
import { $, button, el, show } from "./dom.js";
import { overrideWords } from "./override.js";
import { presentStep } from "./steps.js";
import { MODES, ago, clock, date, degrees, moment } from "./words.js";

const AFTER_EXPIRY = {
  release: "The heat pump should be back under its own control.",
  follow_plan: "The heat pump should follow the last plan to its end, and then its own control.",
  hold: "The heat pump was told to hold that command.",
};

const notice = (tone, title, text, action) =>
  el("div", { class: `notice ${tone}` }, el("p", {}, el("strong", {}, title), ` ${text}`), action);

const wasPaused = (reply) => [reply.reason, ...reply.warnings].some(({ code }) => code === "paused");

function troubleNotice(trouble, view) {
  const kept = view?.latest ? "What you see is from before, and this" : "This";
  if (trouble.status === 404) {
    return notice("bad", "There is no such site.", "Check its name in the address.", el("a", { href: root }, "Main page"));
  }
  if (trouble.status === 503) {
    const commands = "The heat pump’s calls are still answered if the service knew this site, but nothing is saved.";
    return notice("bad", "The database is down.", `${commands} ${kept} page keeps trying.`);
  }
  if (trouble.status === 0) return notice("bad", "No answer from quietheat.", `${kept} page keeps trying.`);
  return notice("bad", "The page cannot be updated.", `The cause: ${trouble.message}.`);
}

function callNotices({ reply, expired, simulated, age_s: ageS, wall_s: wallS, past }, saving) {
  const unit = reply.advisory ? "" : `${AFTER_EXPIRY[reply.after_valid_until]} `;
  const dated = `The calls are dated ${date(wallS[past.length])}: a simulation, or a caller whose clock is wrong.`;
  const last = `The last call ${saving ? "came" : "that could be saved came"} ${ago(ageS)}.`;
  return [
    expired && !simulated && notice("bad", "The command has expired.", `${last} ${unit}Check your home automation.`),
    simulated && notice(expired ? "warn" : "info", "Not the present time.", expired ? `${dated} ${last}` : dated),
    reply.status === "fallback" &&
      !reply.release &&
      notice("warn", "Backup plan.", "The planner gave no answer in time, so a simpler method chose this command. It may be louder or cost more."),
  ];
}

/** A pause has a notice of its own. */
function releaseNotice({ latest: { reply, mode, expired }, override }) {
  if (reply.advisory || expired) return null;
  if (MODES[mode]) {
    const advice = mode === "fault" ? "Look at its display for the error code." : "quietheat takes over when it is heating again.";
    return notice(mode === "fault" ? "bad" : "info", `The heat pump is ${MODES[mode]}.`, advice);
  }
  if (reply.release && wasPaused(reply)) return !override && notice("info", "The pause has ended.", "quietheat takes over again at the next call.");
  if (reply.release) return notice("warn", "Handed back.", "The heat pump is on its own settings, so noise caps do not hold. The reason is below.");
  const tank = "The hot water is on the heat pump’s own settings; the warnings say why. quietheat still runs the heating.";
  return reply.release_hot_water && notice("warn", "Tank handed back.", tank);
}

const TOO_SHORT = "It ends before the next call, so it will have no effect.";

/** It holds in whole steps, from one call to another. */
const spanOf = ({ applied, until_wall_s: wallS }) => `${applied ? "" : " from the next call"} until ${moment(wallS)}`;

function pauseNotice({ override }, end) {
  const text = `The heat pump is on its own settings${spanOf(override)}. Noise caps do not hold meanwhile.`;
  return notice("info", "Paused.", override.too_short ? TOO_SHORT : text, button("End the pause", end));
}

function overrideNotice(view, end) {
  const { override, latest } = view;
  if (override.release) return pauseNotice(view, end);
  let text = overrideWords(override, spanOf(override), override.applied && presentStep(view));
  if (latest?.reply.release && !wasPaused(latest.reply)) text = "It has no effect while the heat pump is handed back.";
  else if (view.advisory) text = "It has no effect while quietheat only advises.";
  else if (override.too_short) text = TOO_SHORT;
  return notice("warn", "Manual override.", text, button("End the override", end));
}

function awayNotice({ min_c: minC, until_wall_s: wallS }, comeHome) {
  const text = `The house may cool to ${degrees(minC)}, and is to be warm again by ${clock(wallS)} on ${date(wallS)}.`;
  return notice("info", "Nobody is at home.", text, button("We are back", comeHome));
}

/** `trouble` is why the last refresh failed, and `failure` why the last button did. */
export function showNotices({ view, trouble, failure }, endOverride, comeHome) {
  const saving = view?.store !== "failing";
  const overrideEnded = !view?.override && view?.latest?.reply.reason.code === "override" && !view.latest.expired;
  show(
    $("notices"),
    trouble && troubleNotice(trouble, view),
    failure && notice("bad", "That did not work.", `The cause: ${failure.message}.`),
    !saving && notice("bad", "Nothing saved since the database failed.", "It may be full or locked. Commands still go out, but this page may lag."),
    ...(view?.latest ? callNotices(view.latest, saving) : []),
    view?.latest && releaseNotice(view),
    view?.override && overrideNotice(view, endOverride),
    view?.away && awayNotice(view.away, comeHome),
    overrideEnded && notice("info", "The override has ended.", "Its command holds until the next call, when quietheat takes over again."),
    view?.earlier && notice("info", "No plan.", "quietheat starts afresh at the next call. Below is the history so far."),
    view?.file_note && notice("info", "The site file was edited.", view.file_note),
    view?.advisory && notice("info", "Advice only.", "Your old controller runs the heat pump. This page shows what quietheat would do."),
  );
}
