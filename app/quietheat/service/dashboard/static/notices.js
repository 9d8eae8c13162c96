// Whatever keeps the page from being a plain account of a house under control, right now.

import { root } from "./api.js";
import { $, button, el, show } from "./dom.js";
import { overrideWords } from "./override.js";
import { presentStep } from "./steps.js";
import { t } from "./text.js";
import { MODES, ago, clock, date, degrees, moment } from "./words.js";

const AFTER_EXPIRY = {
  release: t("The heat pump should be back under its own control."),
  follow_plan: t("The heat pump should follow the last plan to its end, and then its own control."),
  hold: t("The heat pump was told to hold that command."),
};

const notice = (tone, title, text, action) =>
  el("div", { class: `notice ${tone}` }, el("p", {}, el("strong", {}, title), ` ${text}`), action);

const causeOf = ({ message }) => t("The cause: {cause}.", { cause: message });

const wasPaused = (reply) => [reply.reason, ...reply.warnings].some(({ code }) => code === "paused");

function troubleNotice(trouble, view) {
  const kept = view?.latest ? t("What you see is from before, and this page keeps trying.") : t("This page keeps trying.");
  if (trouble.status === 404) {
    return notice("bad", t("There is no such site."), t("Check its name in the address."), el("a", { href: root }, t("Main page")));
  }
  if (trouble.status === 503) {
    const commands = t("The heat pump’s calls are still answered if the service knew this site, but nothing is saved.");
    return notice("bad", t("The database is down."), `${commands} ${kept}`);
  }
  if (trouble.status === 0) return notice("bad", t("No answer from quietheat."), kept);
  return notice("bad", t("The page cannot be updated."), causeOf(trouble));
}

function callNotices({ reply, expired, simulated, age_s: ageS, wall_s: wallS, past }, saving) {
  const unit = reply.advisory ? "" : `${AFTER_EXPIRY[reply.after_valid_until]} `;
  const dated = t("The calls are dated {date}: a simulation, or a caller whose clock is wrong.", { date: date(wallS[past.length]) });
  const last = saving ? t("The last call came {ago}.", { ago: ago(ageS) }) : t("The last call that could be saved came {ago}.", { ago: ago(ageS) });
  return [
    expired && !simulated && notice("bad", t("The command has expired."), `${last} ${unit}${t("Check your home automation.")}`),
    simulated && notice(expired ? "warn" : "info", t("Not the present time."), expired ? `${dated} ${last}` : dated),
    reply.status === "fallback" &&
      !reply.release &&
      notice("warn", t("Backup plan."), t("The planner gave no answer in time, so a simpler method chose this command. It may be louder or cost more.")),
  ];
}

/** A pause has a notice of its own. */
function releaseNotice({ latest: { reply, mode, expired }, override }) {
  if (reply.advisory || expired) return null;
  if (MODES[mode]) {
    const advice = mode === "fault" ? t("Look at its display for the error code.") : t("quietheat takes over when it is heating again.");
    return notice(mode === "fault" ? "bad" : "info", t("The heat pump is {mode}.", { mode: MODES[mode] }), advice);
  }
  if (reply.release && wasPaused(reply)) return !override && notice("info", t("The pause has ended."), t("quietheat takes over again at the next call."));
  if (reply.release) return notice("warn", t("Handed back."), t("The heat pump is on its own settings, so noise caps do not hold. The reason is below."));
  const tank = t("The hot water is on the heat pump’s own settings; the warnings say why. quietheat still runs the heating.");
  return reply.release_hot_water && notice("warn", t("Tank handed back."), tank);
}

const TOO_SHORT = t("It ends before the next call, so it will have no effect.");

/** It holds in whole steps, from one call to another. */
const spanOf = ({ applied, until_wall_s: wallS }) =>
  ` ${applied ? t("until {time}", { time: moment(wallS) }) : t("from the next call until {time}", { time: moment(wallS) })}`;

function pauseNotice({ override }, end) {
  const text = t("The heat pump is on its own settings{span}. Noise caps do not hold meanwhile.", { span: spanOf(override) });
  return notice("info", t("Paused."), override.too_short ? TOO_SHORT : text, button(t("End the pause"), end));
}

function overrideNotice(view, end) {
  const { override, latest } = view;
  if (override.release) return pauseNotice(view, end);
  let text = overrideWords(override, spanOf(override), override.applied && presentStep(view));
  if (latest?.reply.release && !wasPaused(latest.reply)) text = t("It has no effect while the heat pump is handed back.");
  else if (view.advisory) text = t("It has no effect while quietheat only watches.");
  else if (override.too_short) text = TOO_SHORT;
  return notice("warn", t("Manual override."), text, button(t("End the override"), end));
}

function awayNotice({ min_c: minC, until_wall_s: wallS }, comeHome) {
  const text = t("The house may cool to {degrees}, and is to be warm again by {time} on {date}.", { degrees: degrees(minC), time: clock(wallS), date: date(wallS) });
  return notice("info", t("Nobody is at home."), text, button(t("We are back"), comeHome));
}

/** `trouble` is why the last refresh failed, and `failure` why the last button did. */
export function showNotices({ view, trouble, failure }, { endOverride, comeHome, takeControl }) {
  const saving = view?.store !== "failing";
  const overrideEnded = !view?.override && view?.latest?.reply.reason.code === "override" && !view.latest.expired;
  show(
    $("notices"),
    trouble && troubleNotice(trouble, view),
    failure && notice("bad", t("That did not work."), causeOf(failure)),
    !saving && notice("bad", t("Nothing saved since the database failed."), t("It may be full or locked. Commands still go out, but this page may lag.")),
    view?.home?.problems.length > 0 && notice("warn", t("The link to the heat pump needs a look."), view.home.problems.join(" ")),
    ...(view?.latest ? callNotices(view.latest, saving) : []),
    view?.latest && releaseNotice(view),
    view?.override && overrideNotice(view, endOverride),
    view?.away && awayNotice(view.away, comeHome),
    overrideEnded && notice("info", t("The override has ended."), t("Its command holds until the next call, when quietheat takes over again.")),
    view?.earlier && notice("info", t("No plan."), t("quietheat starts afresh at the next call. Below is the history so far.")),
    view?.file_note && notice("info", t("The site file was edited."), view.file_note),
    view?.advisory &&
      notice("info", t("Only watching."), t("The heat pump runs as it always has. This page shows what quietheat would do."), button(t("Put quietheat in control"), takeControl, "primary")),
  );
}
