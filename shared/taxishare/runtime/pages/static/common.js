// What every page needs: its words, its storage, and calls to the server.

export const page = document.body.dataset;
export const phrases = JSON.parse(page.phrases);

export const $ = (id) => document.getElementById(id);
export const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
export const money = (amount, currency) =>
  new Intl.NumberFormat(page.locale, { style: "currency", currency }).format(amount);
export const fill = (phrase, blanks) => phrase.replace(/{(\w+)}/g, (_, name) => blanks[name]);

const TRIES = 3;
const TIMEOUT_MS = 12_000;
const TROUBLE_MS = 10_000;

// A value that outlives a reload, or just this page where the browser refuses storage.
export function kept(name, ofPage = page.page) {
  const key = `taxishare/${page.terminal}/${ofPage}/${name}`;
  let value = null;
  let isStored = true;
  function reread() {
    try {
      if (isStored) value = JSON.parse(localStorage.getItem(key));
    } catch {}
    return value;
  }
  reread();
  return {
    key,
    reread,
    get: () => value,
    set(next) {
      value = next;
      try {
        if (next === null) localStorage.removeItem(key);
        else localStorage.setItem(key, JSON.stringify(next));
        isStored = true;
      } catch {
        isStored = false;
      }
    },
  };
}

// Takes a secret out of the address bar, and so out of the history and of shared links.
export function takeFromAddress(name) {
  const secret = new RegExp(`[#&]${name}=([^&]+)`).exec(location.hash)?.[1];
  if (!secret) return null;
  history.replaceState(null, "", location.pathname + location.search);
  try {
    return decodeURIComponent(secret);
  } catch {
    return secret;
  }
}

// A header can't carry every character. Such a secret is sent as one that the server refuses.
export const bearer = (secret) =>
  secret ? { Authorization: `Bearer ${secret.replace(/[^ -~]/g, "?")}` } : {};

export class Refusal extends Error {
  constructor(status, problem = {}) {
    super(`refused with ${status}`);
    this.status = status; // 0 where nothing answered
    this.problem = problem;
    this.isOutage = status === 0 || status === 408 || status >= 502;
  }
}

export const refusalInWords = (action, status) =>
  phrases[`${action}_${status}`] ?? phrases[`any_${status}`] ?? phrases.any;

export async function callOnce(method, url, secret, { body, headers } = {}) {
  const stop = new AbortController();
  setTimeout(() => stop.abort(), TIMEOUT_MS);
  let refusal = new Refusal(0);
  try {
    const response = await fetch(url, {
      method,
      headers: { ...bearer(secret), ...headers },
      body: body && JSON.stringify(body),
      signal: stop.signal,
    });
    if (response.ok) return await (method === "GET" ? response.text() : response.json());
    refusal = new Refusal(response.status, await response.json().catch(() => ({})));
  } catch {}
  throw refusal;
}

// For a call that changes nothing: see writes.js for the others. An outage gets a few more tries.
export async function call(...given) {
  for (let tried = 1; ; tried++) {
    try {
      return await callOnce(...given);
    } catch (refusal) {
      if (tried === TRIES || !refusal.isOutage) throw refusal;
    }
    await sleep(500 * tried);
  }
}

let troubleTimer;
export function tell(text) {
  const place = document.querySelector("dialog[open] [role=alert]") ?? $("trouble");
  place.textContent = text;
  clearTimeout(troubleTimer);
  troubleTimer = setTimeout(() => (place.textContent = ""), TROUBLE_MS);
}

// Runs one piece of work for a control at a time, and tells of a refusal in the reader's language.
const busy = new WeakSet();
export async function attempt(control, action, work) {
  if (busy.has(control)) return;
  busy.add(control);
  control.classList.add("busy");
  tell("");
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    tell(refusalInWords(action, error.status));
  } finally {
    busy.delete(control);
    control.classList.remove("busy");
  }
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

export function parse(html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  return template.content;
}

// Any decimal mark, but no thousands mark: "1,250" would mean two things.
export function amountOf(text, digits) {
  const [, whole, decimals = ""] = /^(\d+)(?:[.,。٫](\d*))?$/.exec(text.normalize("NFKC")) ?? [];
  if (!whole || decimals.length > digits) return null;
  return decimals ? `${whole}.${decimals}` : whole;
}

export function save(file, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
}
