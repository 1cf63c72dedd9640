// What the amendment form says beyond its changed amounts: the drop order, and emptied tolls.

import { amountOf } from "./page.js";

export function amendmentOf(form, body) {
  const rows = [...form.querySelectorAll("[data-rider]")];
  const inOrder = [];
  // Two riders in one place leave another place empty, which the API refuses.
  inOrder.length = rows.length;
  rows.forEach((row, place) => (inOrder[row.querySelector("select")?.selectedIndex ?? place] = row));
  const isReordered = rows.some((row, place) => row !== inOrder[place]);

  // An emptied field means that no toll was paid since the stop before.
  const tolls = { ...body.tolls };
  let soFar = "0";
  for (const row of inOrder.filter(Boolean)) {
    const { value, defaultValue, dataset } = row.querySelector("[name=tolls]");
    if (value.trim()) soFar = amountOf(value.trim(), Number(dataset.digits));
    else if (defaultValue) tolls[row.dataset.rider] = soFar;
  }
  return { ...body, tolls, order: isReordered ? inOrder.map((row) => row.dataset.rider) : null };
}
