// Says of each move in the outbox that it is on its way, that it is done, or why it is not.

import { morph } from "./live.js";
import { add, moves, outbox, remove } from "./outbox.js";
import { $, fill, phrases, refusalInWords } from "./page.js";

const DONE_MS = 4_000;

function element(tag, attributes, ...children) {
  const made = Object.assign(document.createElement(tag), attributes);
  made.append(...children.filter(Boolean));
  return made;
}

// The queue numbers of a ride, if it is on the screen.
const numbersOf = (ride) =>
  ride && document.querySelector(`[data-ride="${CSS.escape(ride)}"]`)?.dataset.about;

// What to add to a refused move's body, where it may be sent again.
function insistence({ action, body, problem, held, status, version }) {
  if (held || (status === 401 && version)) return {}; // the version keeps it from happening twice
  if (problem?.in_use_by && body.only_if_free) return { only_if_free: false };
  return problem?.unlikely && action !== "absent" ? { confirm: true } : null;
}

function outcomeOf(move) {
  const { state, action, status, problem } = move;
  if (state === "pending") return move.unanswered ? phrases.move_waits : phrases.move_sending;
  if (state === "done") return [phrases.move_done, numbersOf(move.answer.ride)].join(" ");
  if (move.held) return phrases.move_held;
  if (status === 0) return phrases.move_unknown;
  if (status === 412) {
    const by = problem.last_by ?? phrases.someone;
    return fill(phrases.move_stale, { by, move: phrases[`made_${problem.last_move}`] ?? "" });
  }
  if (problem.in_use_by) {
    return fill(phrases[`${action}_in_use`], { ride: numbersOf(problem.in_use_by) ?? phrases.another_ride });
  }
  return problem.unlikely && insistence(move) ? phrases.move_unlikely : refusalInWords(action, status);
}

function notice(move) {
  const button = (name, words) => element("button", { type: "button", name, value: move.key }, words);
  const isRefused = move.state === "refused";
  return element(
    "div",
    { id: `move-${move.key}`, className: `notice ${move.state}` },
    element("p", {}, element("b", {}, move.label), " ", outcomeOf(move)),
    isRefused && insistence(move) && button("insist", phrases.move_insist),
    isRefused && button("dismiss", phrases.move_dismiss),
  );
}

function draw() {
  const shown = moves().filter(({ state, at }) => state !== "done" || Date.now() - at < DONE_MS);
  morph($("notices"), element("div", {}, ...shown.map(notice)));
  // The notices lie over the page, which must still scroll clear of them.
  document.body.style.setProperty("--notices", `${$("notices").offsetHeight}px`);
}

export function showNotices(secret) {
  outbox.addEventListener("change", ({ detail }) => {
    draw();
    if (detail?.state === "done") setTimeout(draw, DONE_MS + 50);
  });
  $("live").addEventListener("drawn", draw);
  $("notices").onclick = ({ target }) => {
    const move = moves().find(({ key }) => key === target.value);
    if (!move) return;
    remove(move.key);
    if (target.name !== "insist") return;
    const body = { ...move.body, ...insistence(move) };
    add({ ...move, body, secret: secret(), unanswered: false, held: false });
  };
  draw();
  setTimeout(draw, DONE_MS);
}
