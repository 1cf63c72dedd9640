// The price before joining. The queue never waits for it: where there is none, the page says why.

import { $, API, Refusal, callOnce, fill, money, page, phrases, sleep } from "./page.js";

const AGAIN_MS = 3_000;
const MOST_TRIES = 40;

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
}

function explain({ status }) {
  const words = { 0: phrases.estimate_offline, 422: phrases.estimate_unserved };
  $("estimate-note").textContent = words[status] ?? phrases.estimate_not_yet;
}

// Shows the estimate for a request's fields, or nothing for null.
export async function showEstimate(request) {
  const mine = ++latest;
  const card = $("estimate");
  card.classList.add("stale");
  if (!request) card.classList.add("blank");
  for (let tried = 0; request && tried < MOST_TRIES && mine === latest; tried++) {
    const answer = await callOnce("POST", `${API}/estimates`, null, { body: request }).catch((refusal) => refusal);
    if (mine !== latest) return;
    const isRefused = answer instanceof Refusal;
    (isRefused ? explain : draw)(answer);
    card.querySelector("dl").hidden = isRefused;
    card.classList.remove("stale", "blank");
    if (!isRefused || answer.status === 422) return;
    await sleep(AGAIN_MS);
  }
}
