// The list of a fleet's sites, for the service's own key.

import { call, root } from "./api.js";
import { $, el, show } from "./dom.js";
import { counted } from "./words.js";

const MOST_LISTED = 100;
let names = [];

function list() {
  const wanted = $("site-filter").value.trim().toLowerCase();
  const found = names.filter((name) => name.toLowerCase().includes(wanted));
  const link = (name) => el("a", { href: new URL(`sites/${encodeURIComponent(name)}/`, root) }, name);
  $("site-list").replaceChildren(...found.slice(0, MOST_LISTED).map((name) => el("li", {}, link(name))));
  const rest = found.length > MOST_LISTED ? `; the first ${MOST_LISTED} are listed` : "";
  show($("site-count"), counted(found.length, "site") + rest);
}

async function open() {
  $("sites").showModal();
  show($("site-count"), "Loading…");
  const loaded = [];
  try {
    for (let after = ""; after !== null; ) {
      const page = await call("GET", new URL(`sites?limit=10000&after=${encodeURIComponent(after)}`, root));
      loaded.push(...page.sites);
      [names, after] = [loaded, page.next];
      list();
    }
  } catch (error) {
    show($("site-count"), `The list is incomplete: ${error.message}.`);
  }
}

export function offerSites() {
  $("open-sites").addEventListener("click", open);
  $("close-sites").addEventListener("click", () => $("sites").close());
  $("site-filter").addEventListener("input", list);
}
