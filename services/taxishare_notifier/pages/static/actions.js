// Sends the forms and buttons that the server drew: see templates/forms.html.

import { showNotices } from "./notices.js";
import { add, moves, outbox, remove, sendAll } from "./outbox.js";
import { $, API, amountOf, attempt, fill, money, phrases, tell } from "./page.js";

const BODY_BYTES = 15_000; // the API takes a little more
const DOUBLE_TAP_MS = 700;

// Shows the amount beside the quote. It is no confirm(), which a hand learns to tap away.
function isMeant(amount, { quoted, currency }) {
  $("doubt-typed").textContent = money(amount, currency);
  $("doubt-quoted").textContent = money(quoted, currency);
  const dialog = $("doubt");
  dialog.returnValue = "";
  dialog.showModal();
  $("doubt-again").onclick = () => dialog.close();
  $("doubt-meant").onclick = () => dialog.close("meant");
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "meant")));
}

// The fields to send and their words for a question, or null if one is to be typed again.
async function read(control) {
  const fields = {};
  const words = {};
  const typed = [];
  for (const input of control.querySelectorAll("input[name]")) {
    const { digits, currency, least, most, of, soFar, ifMore } = input.dataset;
    let value = input.value.trim();
    if (!value || (of && value === input.defaultValue)) continue;
    if (digits) {
      value = amountOf(value, Number(digits));
      if (value === null) tell(phrases.amount_form);
      const isFar = value !== null && (Number(value) < least || Number(value) > most);
      const isWrong =
        value === null ||
        (isFar && !(await isMeant(value, input.dataset))) ||
        (ifMore && Number(value) > soFar && !confirm(ifMore));
      if (isWrong) {
        input.focus();
        input.select();
        return null;
      }
      if (isFar) fields.confirm = true;
      words[input.name] = money(value, currency);
    }
    const name = input.labels[0]?.textContent.trim() ?? input.getAttribute("aria-label");
    if (!["reason", "text"].includes(input.name)) typed.push(`${name} ${digits ? words[input.name] : value}`);
    fields[input.name] = of ? { ...fields[input.name], [of]: value } : value;
  }
  return { fields, words, typed };
}

// A long list of requests goes in several bodies.
function* inParts(body) {
  if (!body.requests || new Blob([JSON.stringify(body)]).size <= BODY_BYTES) return yield body;
  const half = body.requests.length >> 1;
  yield* inParts({ requests: body.requests.slice(0, half) });
  yield* inParts({ requests: body.requests.slice(half) });
}

// The answer can come before a double tap's second half, which would then call another ride, or
// land on whatever has taken the button's place.
let deafTimer;
function ignoreNextTap() {
  $("live").classList.add("deaf");
  clearTimeout(deafTimer);
  deafTimer = setTimeout(() => $("live").classList.remove("deaf"), DOUBLE_TAP_MS);
}

// The same for a control that was drawn again, or after a reload.
const nameOf = ({ dataset }) => `${dataset.method} ${dataset.path} ${dataset.body}`;
const controls = () => [...document.querySelectorAll("[data-action]")];
const rideOf = (control) =>
  (control.dataset.path.startsWith("rides/") && control.closest("[data-ride]")?.dataset) || {};

// A control is pending until its move's outcome is known, and the screen has caught up with it.
function markPending() {
  const all = moves();
  for (const control of controls()) {
    const name = nameOf(control);
    const own = all.filter((move) => move.control === name);
    const isAhead = ({ answer }) => answer?.version > rideOf(control).version;
    control.classList.toggle("pending", own.some((move) => move.state === "pending" || isAhead(move)));
  }
}

function tidyAfter(move) {
  for (const control of controls().filter((control) => nameOf(control) === move.control)) {
    control.reset?.();
    control.closest("details.more")?.removeAttribute("open");
  }
}

// Whom it is about, what was tapped and what was typed, such as "A001 · Board · Plate B-7K21".
function labelOf(control, typed) {
  const about = control.closest("[data-about]")?.dataset.about;
  const [words] = (control.querySelector("button") ?? control).textContent.trim().split("\n");
  return [about, words, ...typed].filter(Boolean).join(" · ");
}

// `complete` adds what a page knows to an action's body. An action that `waits` outlasts any outage.
export function sendActions(secret, { complete = (_, body) => body, waits = () => false } = {}) {
  function send(control) {
    if (control.classList.contains("pending")) return;
    // Taken now, because the screen may change behind a question.
    const { action, method, path, body, confirm: question } = control.dataset;
    const { ride, version } = rideOf(control);
    const move = { action, method, url: `${API}/${path}`, ride, version: Number(version) || null };
    const name = nameOf(control);
    attempt(control, action, async () => {
      const given = await read(control);
      if (!given) return;
      if (question && !given.fields.confirm && !confirm(fill(question, given.words))) return;
      ignoreNextTap();
      for (const old of moves()) if (old.control === name && old.state === "refused") remove(old.key);
      Object.assign(move, { control: name, label: labelOf(control, given.typed), waits: waits(action) });
      for (const part of inParts(complete(action, { ...JSON.parse(body), ...given.fields }, control))) {
        add({ ...move, body: part, secret: secret() });
      }
    });
  }
  outbox.addEventListener("change", ({ detail }) => {
    if (detail?.state === "done") tidyAfter(detail);
    markPending();
  });
  $("live").addEventListener("drawn", markPending);
  $("notices").addEventListener("click", ignoreNextTap);
  showNotices(secret);
  sendAll();
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.target.dataset.action) send(event.target);
  });
  document.addEventListener("click", ({ target }) => {
    if (target.matches("button[data-action]")) send(target);
  });
}
