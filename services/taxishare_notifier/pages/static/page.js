// What every page of a terminal needs: its addresses and its language, beside all that is common.

import { $, kept, page } from "./common.js";

export * from "./common.js";
export const PAGES = `${page.root}t/${page.terminal}`;
export const API = `${page.root}v1/terminals/${page.terminal}`;

// The language that was chosen is in the address. A kiosk forgets it, and other devices keep it.
const language = kept("language");
const chosenLanguage = new URLSearchParams(location.search).get("lang");
const switchTo = (tag) => location.replace(`?lang=${encodeURIComponent(tag)}${location.hash}`);
$("language").onchange = ({ target }) => {
  if (page.page !== "kiosk") language.set(target.value);
  switchTo(target.value);
};
if (!chosenLanguage && language.get()) {
  switchTo(language.get());
  await new Promise(() => {}); // the page that replaces this one does the work
}

// The address of something that the server draws, in the page's language.
export function drawing(path, asked = {}) {
  const given = Object.entries({ ...asked, lang: chosenLanguage }).filter(([, value]) => value);
  return `${PAGES}/${path}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}
