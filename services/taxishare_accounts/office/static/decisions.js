// Sends a form of the office to /v1/accounts, and puts the outcome in words: see templates/parts.html.

import { Refusal, amountOf, fill, money, refusalInWords } from "./common.js";
import { newId, write } from "./writes.js";

// The same thing, sent from the same view, keeps its idempotency key. So when an answer is lost,
// another press of the button learns the outcome, and does nothing twice.
const keys = new Map();

function post(form, body, secret) {
  const { path, version } = form.dataset;
  const name = JSON.stringify([path, version, form.querySelector("[data-seen]")?.value, body]);
  if (!keys.has(name)) keys.set(name, newId());
  return write("POST", `v1/accounts/${path}`, secret, { body, version, key: keys.get(name) });
}

export function causeOf({ status, problem }) {
  if (status === 412) return "This ride has changed since you opened it, so nothing was done. Look again.";
  const { detail } = problem;
  return detail ? `${detail[0].toUpperCase()}${detail.slice(1)}.` : refusalInWords("", status);
}

const isUnknown = ({ status }) => status === 0 || status >= 500;
const UNKNOWN = "No answer came, so it may or may not be done. Press the button again: it will not be done twice.";

// The fields to send and their words for a question, or the `fault` of an amount.
function read(form) {
  const fields = JSON.parse(form.dataset.body);
  const words = {};
  for (const input of form.querySelectorAll("[name]")) {
    const { digits, currency, signed, most, ifEmpty } = input.dataset;
    const typed = input.value.trim();
    if (!typed) {
      words[input.name] = ifEmpty;
      continue;
    }
    fields[input.name] = words[input.name] = typed;
    if (!digits) continue;
    const sign = signed && /^[-−]/.test(typed) ? "-" : "";
    const amount = amountOf(typed.slice(sign.length), Number(digits));
    if (amount === null || Number(amount) > most) {
      input.select();
      return { fault: amount ? `The most is ${money(most, currency)}.` : "Type a plain amount, with no thousands mark." };
    }
    fields[input.name] = sign + amount;
    words[input.name] = money(sign + amount, currency);
  }
  return { fields, words };
}

const DONE = {
  refund({ to_return, to_card }, cash) {
    if (!Number(to_return)) return "Taken off what the rider still owed. There is nothing to hand over.";
    return to_card ? `${cash(to_return)} is going back to the rider’s card.` : `Refunded. Hand over ${cash(to_return)} to the rider.`;
  },
  review: ({ balance }, cash) => `Reviewed, with a balance of ${cash(balance)}.`,
  handover: () => "Noted as handed over.",
  close: ({ id }) => `Statement ${id} is closed.`,
};

const payments = (count) => `${count} payment${count === 1 ? "" : "s"}`;

// One taxi's refusal does not stop the others.
async function payEach(form, lines, fields, secret) {
  const faults = [];
  const button = form.querySelector("button.primary");
  const label = button.textContent;
  try {
    for (const [place, line] of lines.entries()) {
      button.textContent = `Noting ${place + 1} of ${lines.length}…`;
      await post(form, { ...fields, ...line }, secret).catch((refusal) => {
        if (isUnknown(refusal)) throw refusal;
        faults.push(`${line.taxi ?? "No taxi recorded"}: ${causeOf(refusal)}`);
      });
    }
  } finally {
    button.textContent = label;
  }
  const text = [`Noted ${payments(lines.length - faults.length)}.`, ...faults].join("\n");
  return { text, isDone: !faults.length };
}

// Gives the outcome's `text`, and whether it `isDone`. It gives nothing if the person thought better of it.
export async function decide(form, secret) {
  const { action, confirm: question } = form.dataset;
  const given = read(form);
  if (given.fault) return { text: given.fault, isUnchanged: true };
  const lines = [...form.querySelectorAll("[data-line]:checked")].map((box) => JSON.parse(box.dataset.line));
  if (action === "pay" && !lines.length) return { text: "Tick the taxis that were paid.", isUnchanged: true };
  if (question && !confirm(fill(question, { ...given.words, count: payments(lines.length) }))) return null;
  try {
    if (action === "pay") return await payEach(form, lines, given.fields, secret);
    const answer = await post(form, given.fields, secret);
    const cash = (amount) => money(amount, form.querySelector("[data-currency]").dataset.currency);
    const next = action === "close" && `#statement?id=${encodeURIComponent(answer.id)}`;
    return { text: DONE[action](answer, cash), isDone: true, next };
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    return isUnknown(refusal) ? { text: UNKNOWN, isUnchanged: true } : { text: causeOf(refusal) };
  }
}
