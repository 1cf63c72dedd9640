// The price before joining. The queue never waits for it: on any refusal it is just not shown.

import { $, API, call, fill, money, page, phrases } from "./page.js";

const format = (value, options) => new Intl.NumberFormat(page.locale, options).format(value);
let latest = 0;

function draw({ currency, solo_fare, likely_fare, chance_of_partner, likely_wait_s, basis }) {
  const [low, high, solo] = [...likely_fare, solo_fare].map((amount) => money(amount, currency));
  const known = basis === "recent_rides";
  const shared = !known || high === solo ? "from" : low === high ? "about" : "range";
  const minutes = Math.max(Math.round(likely_wait_s / 60), 1);
  $("estimate-alone").textContent = fill(phrases.price_about, { low: solo });
  $("estimate-shared").textContent = fill(phrases[`price_${shared}`], { low, high });
  $("estimate-shared").parentNode.hidden = low === solo;
  $("estimate-note").textContent = fill(phrases[`estimate_${basis}`] ?? "", {
    chance: format(chance_of_partner, { style: "percent" }),
    time: format(minutes, { style: "unit", unit: "minute" }),
  });
  $("estimate").classList.remove("blank");
}

// Shows the estimate for a request's fields, or nothing for null.
export async function showEstimate(request) {
  const mine = ++latest;
  $("estimate").classList.add("stale");
  const asking = request && call("POST", `${API}/estimates`, null, { body: request });
  const estimate = await asking?.catch(() => null);
  if (mine !== latest) return;
  $("estimate").classList.remove("stale");
  if (estimate) draw(estimate);
  else $("estimate").classList.add("blank");
}
