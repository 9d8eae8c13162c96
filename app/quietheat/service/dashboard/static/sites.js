// The fleet's homes, worst first, for the service's own key.

import { call, root } from "./api.js";
import { $, el, show } from "./dom.js";
import { t, tn } from "./text.js";
import { day, decibels, degrees, duration, wallOf } from "./words.js";

const MOST_LISTED = 100;
const TROUBLES = {
  cold: t("Cold"),
  handed_back: t("Handed back"),
  not_calling: t("Not calling"),
  dead_sensor: t("Dead sensor"),
  cap_broken: t("Cap broken"),
};
let fleet = { sites: [], needing_attention: 0 };

function lastNight(night, mayBeOld) {
  if (!night) return t("No figures for last night.");
  const sound =
    night.sound === "unknown" ? [] : night.level_dba === null ? [t("silent")] : [
      decibels(night.level_dba),
      t("loudest {level}", { level: decibels(night.loudest_dba) }),
      night.silence_hours ? t("silent for {span}", { span: duration(night.silence_hours) }) : t("no silence"),
    ];
  const parts = [...sound, night.sound === "planned" && t("only planned"), night.coldest_c !== null && t("coolest {room}", { room: degrees(night.coldest_c) })];
  const title = mayBeOld ? t("The night of {day}", { day: day(wallOf(`${night.date}T12:00:00`)) }) : t("Last night");
  return `${title}: ${parts.filter(Boolean).join(", ")}`;
}

function row({ site, name, reasons, warnings, control, indoor_temp_c: roomC, last_night: night }) {
  const notes = [
    roomC !== null && degrees(roomC),
    control === "advisory" && t("Watching"),
    !reasons.length && warnings.length > 0 && tn("{count} warning", "{count} warnings", warnings.length),
  ];
  return el(
    "li",
    { class: reasons[0]?.code ?? "well" },
    el("a", { href: new URL(`sites/${encodeURIComponent(site)}/`, root) }, name),
    el("span", { class: "soft" }, notes.filter(Boolean).join(" · ")),
    ...reasons.map(({ code, message }) => el("p", {}, el("strong", {}, `${TROUBLES[code]}. `), message)),
    el("p", { class: "soft small" }, lastNight(night, reasons.some(({ code }) => code === "not_calling"))),
  );
}

function list() {
  const wanted = $("site-filter").value.trim().toLowerCase();
  const found = fleet.sites.filter(({ site, name }) => `${site} ${name}`.toLowerCase().includes(wanted));
  $("site-list").replaceChildren(...found.slice(0, MOST_LISTED).map(row));
  const rest = found.length > MOST_LISTED ? t("; the first {count} are listed", { count: MOST_LISTED }) : "";
  const needy = found.filter((home) => home.needs_attention).length;
  const attention = tn("{count} needs attention", "{count} need attention", needy);
  show($("site-count"), `${tn("{count} site", "{count} sites", found.length)}, ${attention}${rest}`);
}

export async function openSites() {
  $("sites").showModal();
  show($("site-count"), t("Loading…"));
  try {
    fleet = await call("GET", new URL("fleet", root));
    list();
  } catch (error) {
    show($("site-count"), t("The list is incomplete: {cause}.", { cause: error.message }));
  }
}

export function offerSites() {
  $("open-sites").addEventListener("click", openSites);
  $("close-sites").addEventListener("click", () => $("sites").close());
  $("site-filter").addEventListener("input", list);
}
