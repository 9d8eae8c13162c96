// Calls to the service, and the key that they carry. It travels in a header, and nowhere else.

import { language, stored, t } from "./text.js";

export const root = new URL(document.documentElement.dataset.root, location.href);
export const here = new URL(".", location.href);
export const keyed = document.documentElement.dataset.keyed === "true";

const PREFIX = `quietheat key ${root.pathname} `;
// The service's key opens every site's page. A site's key is offered to that site alone.
const OPERATOR_SLOT = `${PREFIX}operator`;
const SITE_SLOT = PREFIX + here.pathname;
const USUAL_MS = 20_000;
// A site may allow its solver ten minutes, and its history may be years long.
const PATIENT_MS = 620_000;

const recalled = () => stored((store) => store.getItem(SITE_SLOT) ?? store.getItem(OPERATOR_SLOT));
let key = recalled();

export const hasKey = () => key !== null;

export function useKey(text) {
  key = text;
}

export function rememberKey(operator) {
  stored((store) => store.setItem(operator ? OPERATOR_SLOT : SITE_SLOT, key));
}

/** Drops the key that this page refused, and falls back on another. One that was only typed may be another site's. */
export function dropKey(typed) {
  const slot = typed ? null : [SITE_SLOT, OPERATOR_SLOT].find((each) => stored((store) => store.getItem(each)) === key);
  if (slot) stored((store) => store.removeItem(slot));
  key = recalled();
}

/** Calls back when another tab has forgotten the key that this one uses. */
export function whenForgotten(action) {
  addEventListener("storage", (event) => {
    const gone = event.key === null || (event.key.startsWith(PREFIX) && event.newValue === null);
    if (gone && key !== null && recalled() === null) {
      key = null;
      action();
    }
  });
}

export function forgetKeys() {
  stored((store) => {
    for (const slot of Object.keys(store)) {
      if (slot.startsWith(PREFIX)) store.removeItem(slot);
    }
  });
  key = null;
}

export class Refused extends Error {
  /** `status` is 0 if no answer came. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

const silence = () => new Refused(0, t("the service did not answer"));

/** A header holds bytes, and the service compares those of UTF-8. */
const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

export async function send(method, path, body, patient = false) {
  const headers = keyed && key ? { Authorization: `Bearer ${asHeader(key)}` } : {};
  if (body) headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(patient ? PATIENT_MS : USUAL_MS);
  const url = new URL(path, here);
  if (language !== "en") url.searchParams.set("lang", language);
  let response;
  try {
    response = await fetch(url, { method, headers, signal, body: body && JSON.stringify(body) });
  } catch {
    throw silence();
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refused(response.status, problem.detail ?? t("the service answered with status {status}", { status: response.status }));
}

export const call = async (...request) => (await send(...request)).json().catch(() => Promise.reject(silence()));
