// Keeps #live as the server draws it. The stream is read with fetch, which can send a key.

import { $, bearer, parse, sleep } from "./page.js";
import { drawStreets } from "./streets.js";

const SILENCE_MS = 25_000; // the server pings more often than this
const LONGEST_PAUSE_MS = 5_000;

let clockLeadS = 0;
let stopWatching = () => {};
let restIfHidden = () => {};

// Watches until it is called again, or until the server refuses the secret.
// A browser allows a site six connections, so a hidden tab gives up its own unless it `mustListen`.
export async function watch(url, secret, { drawn = () => {}, refused = () => {}, mustListen = () => false } = {}) {
  stopWatching();
  let watching = true;
  let connection;
  stopWatching = () => {
    watching = false;
    connection?.abort();
  };
  let hungUp;
  function hangUp() {
    hungUp = connection;
    connection?.abort();
  }
  const rests = () => document.hidden && !mustListen();
  restIfHidden = () => rests() && hangUp();
  // A connection that was kept while the phone slept may be dead, so it is made afresh.
  document.onvisibilitychange = () => (document.hidden ? restIfHidden() : hangUp());

  for (let failures = 0; watching; ) {
    if (rests()) {
      await sleep(200);
      continue;
    }
    connection = new AbortController();
    failures++; // until a screen comes
    try {
      const status = await read(url, secret, connection, (html) => {
        if (!watching) return;
        failures = 0;
        $("offline").hidden = true;
        draw(html);
        drawn(html);
      });
      if (watching && (status === 401 || status === 403)) {
        unwatch();
        return refused(status);
      }
    } catch {
      failures = hungUp === connection ? 0 : failures || 1;
    }
    if (watching && failures) $("offline").hidden = false;
    // At random, so that a restarted server is not met by every phone at once.
    await sleep(Math.min(250 * 2 ** failures, LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2));
  }
}

export function unwatch() {
  stopWatching();
  $("offline").hidden = true;
  $("live").replaceChildren();
}

async function read(url, secret, connection, onScreen) {
  let watchdog;
  const stillThere = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
  };
  stillThere();
  const response = await fetch(url, { headers: bearer(secret), signal: connection.signal });
  if (!response.ok) return response.status;
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  for (let rest = ""; ; ) {
    const { done, value } = await reader.read();
    if (done) return response.status;
    stillThere();
    const events = (rest + decoder.decode(value, { stream: true })).split("\n\n");
    rest = events.pop();
    for (const lines of events.map((event) => event.split("\n"))) {
      const field = (name) => lines.filter((x) => x.startsWith(name)).map((x) => x.slice(name.length));
      const [sentAt] = field("id: ");
      if (!sentAt) continue;
      clockLeadS = Date.now() / 1000 - sentAt;
      onScreen(field("data: ").join("\n"));
    }
  }
}

export function draw(html) {
  morph($("live"), parse(html));
  tick();
  drawStreets();
  $("live").dispatchEvent(new Event("drawn"));
}

// Changes only what differs, so that focus, typed text and an open <details> all stay.
export function morph(parent, model) {
  const kind = (node) => `${node.nodeName}#${node.id ?? ""}`;
  const spare = [...parent.childNodes];
  const children = [...model.childNodes].map((wanted) => {
    const index = spare.findIndex((node) => kind(node) === kind(wanted));
    return index < 0 ? wanted : update(spare.splice(index, 1)[0], wanted);
  });
  for (const node of spare) node.remove();
  // Moving an element would drop a tap that has begun on it, so the rest is moved around it.
  let next = null;
  for (const node of children.reverse()) {
    const stays = node.parentNode === parent && node.nodeType === Node.ELEMENT_NODE;
    if (stays) while (node.nextSibling !== next) parent.insertBefore(node.nextSibling, node);
    else if (node.parentNode !== parent || node.nextSibling !== next) parent.insertBefore(node, next);
    next = node;
  }
}

function update(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  if (node.dataset.view && node.dataset.view === wanted.dataset.view) return node; // its streets
  for (const name of node.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  morph(node, wanted);
  return node;
}

function tick() {
  const now = Date.now() / 1000 - clockLeadS;
  for (const clock of document.querySelectorAll("[data-since], [data-until]")) {
    const { since, until } = clock.dataset;
    const seconds = Math.max(0, Math.round(since ? now - since : until - now));
    const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
    const [first, ...rest] = parts[0] ? parts : parts.slice(1);
    clock.textContent = [first, ...rest.map((part) => String(part).padStart(2, "0"))].join(":");
  }
}
setInterval(tick, 1000);
setInterval(() => restIfHidden(), 1000);
