// Every write goes through here, so that it happens once and its outcome is learnt.

import { Refusal, callOnce } from "./common.js";

const PATIENCE_MS = 15_000;
const LONGEST_PAUSE_MS = 3_000;

// crypto.randomUUID is missing from pages that are served over plain HTTP.
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

// Repeats the call under one key until the server says how it went. `version` is that of the ride
// as the person saw it. After `patienceMs` with no answer at all, it throws a refusal with status 0.
export async function write(method, url, secret, options = {}) {
  const { body, version, key = newId(), patienceMs = PATIENCE_MS, unanswered = () => {} } = options;
  const headers = { "Idempotency-Key": key, ...(version && { "If-Match": `"${version}"` }) };
  let heardAt = options.since ?? Date.now();
  for (let tried = 1; Date.now() - heardAt < patienceMs; tried++) {
    try {
      const answer = await callOnce(method, url, secret, { body, headers });
      if (answer.applied !== false) return answer;
      heardAt = Date.now();
    } catch (refusal) {
      // Being told to slow down says nothing of an earlier try, and must not cost a stored entry.
      const isPutOff = refusal.status === 429 && (tried > 1 || patienceMs === Infinity);
      if (!refusal.isOutage && !isPutOff) throw refusal;
      unanswered();
    }
    await pause(Math.min(500 * tried, LONGEST_PAUSE_MS));
  }
  throw new Refusal(0);
}

// It ends early when the network returns.
function pause(ms) {
  return new Promise((wake) => {
    addEventListener("online", wake, { once: true });
    setTimeout(() => wake(removeEventListener("online", wake)), ms);
  });
}
