// What the accounts service knows of a rider or a taxi. A site may have none, so it is only ever extra.

import { $, call, page } from "./page.js";

// Null where there is no answer.
export const fromBooks = (path, secret) =>
  call("GET", `${page.root}office/${path}`, secret).then(JSON.parse).catch(() => null);

// A copy of a <template>, with text in its slots. True keeps a slot as it is, and no value drops it with its row.
export function filled(template, values) {
  const copy = $(template).content.cloneNode(true);
  for (const slot of copy.querySelectorAll("[data-slot]")) {
    const value = values[slot.dataset.slot];
    if (!value) (slot.matches("dd") ? slot.parentNode : slot).remove();
    else if (value !== true) slot.textContent = value;
  }
  return copy;
}

// A time at the terminal, or a day.
export function when(at) {
  const style = at.includes("T") ? { timeStyle: "short", timeZone: page.zone } : { timeZone: "UTC" };
  return new Date(at).toLocaleString(page.locale, { dateStyle: "medium", ...style });
}
