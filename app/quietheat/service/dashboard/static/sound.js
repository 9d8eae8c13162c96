// The unit's measured sound against its datasheet.

import { $, el, show, svg } from "./dom.js";
import { t } from "./text.js";
import { decibels, percent } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [36, 338, 20, 170];

function chart(curve, hums) {
  const measured = curve.filter((point) => point.measured);
  const levels = [...curve.map((point) => point.datasheet_dba), ...measured.flatMap(({ dba, uncertainty_db: db }) => [dba - db, dba + db])];
  const [low, high] = [5 * Math.floor(Math.min(...levels) / 5), 5 * Math.ceil((Math.max(...levels) + 0.1) / 5)];
  const slowest = Math.floor(5 * curve[0].modulation - 0.01) / 5;
  const x = (speed) => LEFT + ((RIGHT - LEFT) * (speed - slowest)) / (1 - slowest);
  const y = (level) => BOTTOM - ((BOTTOM - TOP) * (level - low)) / (high - low);
  const steps = (from, to, gap) => Array.from({ length: Math.round((to - from) / gap) + 1 }, (_, index) => from + index * gap);
  const label = `${t("Measured")}: ${measured.map(({ modulation, dba }) => `${decibels(dba)} ${t("at {speed}", { speed: percent(modulation) })}`).join(", ")}`;
  return svg(
    "svg",
    { viewBox: "0 0 360 195", role: "img", "aria-label": label },
    svg("text", { x: 0, y: 10 }, "dB(A)"),
    ...hums.map(({ modulation: [from, to] }) => svg("rect", { class: "hum", x: x(from), width: Math.max(x(to) - x(from), 4), y: TOP, height: BOTTOM - TOP })),
    ...steps(low, high, 5).flatMap((level) => [
      svg("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(level), y2: y(level) }),
      svg("text", { class: "value", x: LEFT - 6, y: y(level) + 4 }, String(level)),
    ]),
    ...steps(slowest, 1, 0.2).map((speed) => svg("text", { class: "time", x: x(speed), y: BOTTOM + 17 }, percent(Math.max(speed, 0)))),
    svg("path", { class: "saved", d: `M${curve.map((point) => `${x(point.modulation)} ${y(point.datasheet_dba)}`).join("L")}` }),
    ...measured.flatMap(({ modulation, dba, uncertainty_db: db }) => [
      svg("line", { class: "doubt", x1: x(modulation), x2: x(modulation), y1: y(dba - db), y2: y(dba + db) }),
      svg("circle", { class: "pump", cx: x(modulation), cy: y(dba), r: 2.6 }),
    ]),
  );
}

export function showSound({ curve, hums, summary, steers, notes }) {
  const measured = curve.some((point) => point.measured);
  $("sound").hidden = !(curve.some(({ minutes }) => minutes) || hums.length || notes.length);
  const plans = measured && (steers ? t("Plans use the measured levels.") : t("Plans still use the datasheet’s levels; the setting learning.sound changes that."));
  show(
    $("sound-text"),
    el("p", {}, summary),
    ...hums.map(({ advice }) => el("p", { class: "result marginal" }, advice)),
    el("p", { class: "soft small" }, [plans, ...notes, t("No audio is stored or sent: only levels and pitches, for each minute.")].filter(Boolean).join(" ")),
  );
  const keys = [["pump", t("Measured, with its uncertainty")], ["saved", t("Datasheet")], hums.length && ["hum", t("Hum")]].filter(Boolean);
  const legend = el("ul", { class: "legend" }, ...keys.map(([style, name]) => el("li", {}, el("i", { class: style }), name)));
  $("sound-chart").replaceChildren(...(measured ? [el("div", { class: "plot" }, chart(curve, hums)), legend] : []));
}
