// Calls to the service, and the key that they carry. It travels in a header, and nowhere else.

export const root = new URL(document.documentElement.dataset.root, location.href);
export const here = new URL(".", location.href);
export const keyed = document.documentElement.dataset.keyed === "true";

const PREFIX = `quietheat key ${root.pathname} `;
// The service's key opens every site's page. A site's key is offered to that site alone.
const OPERATOR_SLOT = `${PREFIX}operator`;
const SITE_SLOT = PREFIX + here.pathname;
const READ_MS = 20_000;
// A site may allow its solver ten minutes.
const WRITE_MS = 620_000;

/** A browser may refuse storage. The key then lasts as long as the page. */
function stored(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

const recalled = () => stored((store) => store.getItem(SITE_SLOT) ?? store.getItem(OPERATOR_SLOT));
let key = recalled();

export const hasKey = () => key !== null;

export function useKey(text) {
  key = text;
}

export function rememberKey(operator) {
  stored((store) => store.setItem(operator ? OPERATOR_SLOT : SITE_SLOT, key));
}

function remove(matches) {
  stored((store) => {
    for (const slot of Object.keys(store)) {
      if (slot.startsWith(PREFIX) && matches(store.getItem(slot))) store.removeItem(slot);
    }
  });
}

/** Drops the key that was refused, and falls back on another if one is remembered. */
export function dropKey() {
  remove((value) => value === key);
  key = recalled();
}

export function forgetKeys() {
  remove(() => true);
  key = null;
}

export class Refused extends Error {
  /** `status` is 0 if no answer came. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** A header holds bytes, and the service compares those of UTF-8. */
const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

export async function send(method, path, body) {
  const headers = keyed && key ? { Authorization: `Bearer ${asHeader(key)}` } : {};
  if (body) headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(method === "GET" ? READ_MS : WRITE_MS);
  let response;
  try {
    response = await fetch(new URL(path, here), { method, headers, signal, body: body && JSON.stringify(body) });
  } catch {
    throw new Refused(0, "the service does not answer");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refused(response.status, problem.detail ?? `the service answered with status ${response.status}`);
}

export const call = async (method, path, body) => (await send(method, path, body)).json();
