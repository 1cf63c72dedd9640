// A receipt's refunds, the receipt of a ride that the rank has forgotten, and saving either.

import { filled, when } from "./books.js";
import { money, save } from "./page.js";

const words = (element) => element.textContent.trim().replace(/\s+/g, " ");

// It is saved as it is shown, as a text file that needs no server to open.
export function saveReceipt(receipt) {
  const lines = [...receipt.querySelectorAll("h2, .tag, .banner, dl > div")].map((part) =>
    part.matches("dl > div") ? [...part.children].map(words).join(": ") : words(part),
  );
  save(new Blob([`${lines.join("\n")}\n`], { type: "text/plain;charset=utf-8" }), receipt.dataset.file);
}

const cashIn = (currency) => (amount) => Number(amount) > 0 && money(amount, currency);

// `kept` is a receipt as /office/receipts gives it.
export function refundsOf(kept) {
  if (!kept || !(Number(kept.given_back) || kept.refunds.length)) return [];
  const cash = cashIn(kept.currency);
  const inState = (...states) =>
    cash(kept.refunds.reduce((sum, { state, amount }) => sum + (states.includes(state) ? Number(amount) : 0), 0));
  const values = {
    given: cash(kept.given_back),
    pending: inState("pending"),
    made: inState("made"),
    waiting: inState("to_hand_over", "failed"),
    handed: inState("handed_over"),
  };
  return [filled("refunds-form", values)];
}

export function keptReceipt({ at, taxi, currency, charge, closed, payment }) {
  const cash = cashIn(currency);
  const [fare, tolls, tip] = [payment.fare, payment.tolls, payment.tip].map(Number);
  const paid = payment.paid === null ? null : Number(payment.paid);
  const number = payment.receipt.slice(0, 8).toUpperCase();
  const receipt = filled("receipt-form", {
    total: money(fare + tip, currency),
    closed,
    [charge]: money(fare - tolls, currency),
    tolls: cash(tolls),
    tip: cash(tip),
    paid: paid !== null && money(paid + tip, currency),
    reading: charge === "meter" && cash(payment.meter),
    taxi,
    at: when(at),
    queue: payment.number,
    number,
  });
  receipt.firstElementChild.dataset.file = `taxi-${number}.txt`;
  return receipt;
}
