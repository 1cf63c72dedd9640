// A device's moves. They are stored, sent one at a time in order, and kept until their outcome is read.
//
// A move is {method, url, body, secret, action, label}. One on a ride also has its `ride` and the
// `version` that was seen, and one that `waits` is never given up. Here it gains a `key`, the time
// `at` which it last changed, and a `state`: "pending", "done" or "refused". A refused one that
// is `held` was never sent.

import { Refusal, kept } from "./page.js";
import { newId, write } from "./writes.js";

const PATIENCE_MS = 120_000; // a call to a bay that is older than this is no longer meant
const KEPT_MS = 3600_000;

const stored = kept("outbox");
let sending = false;

// Its "change" event has the move that changed as its detail, or null if another tab changed one.
export const outbox = new EventTarget();

// Read afresh, because another tab may have written. If both send a move, it still happens once.
export const moves = () => stored.reread() ?? [];

function store(all, changed) {
  stored.set(all.length ? all : null);
  outbox.dispatchEvent(new CustomEvent("change", { detail: changed }));
}

function change(move, fields) {
  const changed = { ...move, ...fields };
  const isStillIt = ({ key, state }) => key === move.key && state === "pending";
  store(moves().map((other) => (isStillIt(other) ? changed : other)), changed);
}

export function add(move) {
  const all = moves();
  const isIdle = all.every(({ state }) => state !== "pending");
  const isOld = ({ state, at }) => isIdle && state === "done" && Date.now() - at > KEPT_MS;
  const added = { ...move, key: newId(), at: Date.now(), state: "pending" };
  store([...all.filter((other) => !isOld(other)), added], added);
  sendAll();
}

export const remove = (key) => store(moves().filter((move) => move.key !== key), null);

// People know of their own moves, though a screen with no network has yet to show them.
function versionKnown({ ride, version }) {
  const own = moves().filter((move) => move.state === "done" && move.ride === ride);
  return own.reduce((known, move) => (move.version === known && move.answer.version) || known, version);
}

// An entry builds on those before it: a last reading would settle the ride without a refused toll.
function holdThoseBehind(refused) {
  const [first, ...behind] = moves().filter(({ state, ride }) => state === "pending" && ride === refused.ride);
  if (first?.key !== refused.key) return; // another tab has dealt with it
  for (const move of behind) change(move, { state: "refused", held: true, secret: null });
}

async function send(move) {
  const { method, url, secret, body, key, at: since } = move;
  const version = versionKnown(move);
  const patienceMs = move.waits ? Infinity : PATIENCE_MS;
  const unanswered = () => change(move, { unanswered: true });
  let outcome;
  try {
    const answer = await write(method, url, secret, { body, key, version, since, patienceMs, unanswered });
    outcome = { state: "done", answer, version, body: null };
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    outcome = { state: "refused", status: refusal.status, problem: refusal.problem };
    // Behind a stale entry all are stale, and each is told so.
    if (move.waits && move.ride && refusal.status !== 412) holdThoseBehind(move);
  }
  change(move, { ...outcome, secret: null, at: Date.now() });
}

export async function sendAll() {
  if (sending) return;
  sending = true;
  try {
    for (let move; (move = moves().find(({ state }) => state === "pending")); ) await send(move);
  } finally {
    sending = false;
  }
}

addEventListener("storage", ({ key }) => {
  if (key !== stored.key) return;
  outbox.dispatchEvent(new CustomEvent("change", { detail: null }));
  sendAll();
});
