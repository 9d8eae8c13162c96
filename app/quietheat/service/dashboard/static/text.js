// The owner's language. English is written in the code, and the others come from the service's catalogues.

const LANGUAGES = { en: "English", de: "Deutsch", nl: "Nederlands" };
const SLOT = "quietheat language";
const TRANSLATED_ATTRIBUTES = ["aria-label", "placeholder"];

/** A browser may refuse storage. What would be kept then lasts as long as the page. */
export function stored(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

const wishes = [new URLSearchParams(location.search).get("lang"), stored((store) => store.getItem(SLOT)), ...navigator.languages];
export const language = wishes.map((wish) => wish?.slice(0, 2)).find((code) => Object.hasOwn(LANGUAGES, code)) ?? "en";

const fetched = () => fetch(new URL(`${language}.json`, import.meta.url)).then((response) => response.json());
const catalogue = new Map(Object.entries(language === "en" ? {} : await fetched().catch(() => ({}))));

export const t = (text, values = {}) => (catalogue.get(text) ?? text).replace(/\{(\w+)\}/g, (field, name) => values[name] ?? field);
export const tn = (one, many, count) => t(count === 1 ? one : many, { count });

/** The text that the page came with, and the list by which the language is chosen. */
export function translatePage() {
  document.documentElement.lang = language;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const text = catalogue.get(node.data.trim().replace(/\s+/g, " "));
    if (text) node.data = node.data.replace(/\S(.*\S)?/s, () => text);
  }
  for (const name of TRANSLATED_ATTRIBUTES) {
    for (const node of document.querySelectorAll(`[${name}]`)) node.setAttribute(name, t(node.getAttribute(name)));
  }
  document.getElementById("model-made").hidden = language === "en";
  const list = document.getElementById("language");
  list.append(...Object.entries(LANGUAGES).map(([code, name]) => new Option(name, code, false, code === language)));
  list.addEventListener("change", () => {
    stored((store) => store.setItem(SLOT, list.value));
    location.search = `lang=${list.value}`;
  });
}
