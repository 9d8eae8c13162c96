// The list of a fleet's sites, for the service's own key.

import { call, root } from "./api.js";
import { $, el, show } from "./dom.js";
import { t, tn } from "./text.js";

const MOST_LISTED = 100;
let names = [];

function list() {
  const wanted = $("site-filter").value.trim().toLowerCase();
  const found = names.filter((name) => name.toLowerCase().includes(wanted));
  const link = (name) => el("a", { href: new URL(`sites/${encodeURIComponent(name)}/`, root) }, name);
  $("site-list").replaceChildren(...found.slice(0, MOST_LISTED).map((name) => el("li", {}, link(name))));
  const rest = found.length > MOST_LISTED ? t("; the first {count} are listed", { count: MOST_LISTED }) : "";
  show($("site-count"), tn("{count} site", "{count} sites", found.length) + rest);
}

async function open() {
  $("sites").showModal();
  show($("site-count"), t("Loading…"));
  const loaded = [];
  try {
    for (let after = ""; after !== null; ) {
      const page = await call("GET", new URL(`sites?limit=10000&after=${encodeURIComponent(after)}`, root));
      loaded.push(...page.sites);
      [names, after] = [loaded, page.next];
      list();
    }
  } catch (error) {
    show($("site-count"), t("The list is incomplete: {cause}.", { cause: error.message }));
  }
}

export function offerSites() {
  $("open-sites").addEventListener("click", open);
  $("close-sites").addEventListener("click", () => $("sites").close());
  $("site-filter").addEventListener("input", list);
}
