// The trips that this phone has made. Each opens in a tab of its own, so that today's stays in view.

import { $, kept, page } from "./page.js";

const MOST_KEPT = 10;

const trips = kept("trips");
const all = () => trips.reread() ?? [];

// The address names a trip by its time, so that it holds no token.
const wanted = /^#trip=(\d+)$/.exec(location.hash)?.[1];
export const earlierToken = all().find(({ at }) => String(at) === wanted)?.token;

// A `name` of null forgets a trip that was never made.
export function remember(token, name) {
  const known = all().find((trip) => trip.token === token);
  if (name === (known?.name ?? null)) return;
  const others = all().filter((trip) => trip.token !== token);
  trips.set((name === null ? others : [{ at: Date.now(), ...known, token, name }, ...others]).slice(0, MOST_KEPT));
}

export function listEarlier(ownToken) {
  const others = all().filter(({ token }) => token !== ownToken);
  const list = $("earlier").querySelector("ul");
  const key = others.map(({ at }) => at).join();
  $("earlier").hidden = !key;
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  const rows = others.map(({ at, name }) => {
    const day = new Date(at).toLocaleDateString(page.locale, { dateStyle: "medium", timeZone: page.zone });
    const link = { href: `#trip=${at}`, target: "_blank", textContent: `${day} · ${name}` };
    const row = document.createElement("li");
    row.append(Object.assign(document.createElement("a"), link));
    return row;
  });
  list.replaceChildren(...rows);
}
