import { showAccount } from "./account.js";
import { sendActions } from "./actions.js";
import { $, PAGES, kept, onSubmit } from "./page.js";
import { key, signIn } from "./staff.js";

const taxi = kept("taxi");
const followKey = showAccount(key.get);

// The stream says which taxi this is, because a key that is tied to one needs no typing.
function arrange() {
  $("sign-on").hidden = Boolean($("taxi"));
  $("live").hidden = !$("taxi");
  followKey();
}

// Keeps this page and its files for a reload with no network. Browsers allow it only over HTTPS.
async function keepPage() {
  const folder = new URL(".", import.meta.url).href;
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const files = new Set([...loaded, document.images[0].src].filter((url) => url.startsWith(folder)));
  const address = location.pathname + location.search;
  const [own, ...parts] = await Promise.all([address, ...files].map((url) => fetch(url)));
  // During an upgrade the page may by now name other files, and another edition may stand in for a file.
  const isOneEdition =
    (await own.clone().text()).includes(folder.slice(folder.lastIndexOf("/static/"))) &&
    parts.every(({ headers }) => headers.get("Cache-Control")?.includes("immutable"));
  if (isOneEdition) {
    const cache = await caches.open(`taxishare${location.pathname}`);
    for (const file of [...parts, own]) await cache.put(file.url, file);
    for (const { url } of await cache.keys()) if (url !== own.url && !files.has(url)) cache.delete(url);
  }
  await navigator.serviceWorker.register(`${PAGES}/offline.js`, { scope: `${PAGES}/driver` });
}

sendActions(key.get, {
  complete: (action, body) => (action === "take" ? { ...body, taxi: $("taxi").dataset.taxi } : body),
  waits: (action) => action !== "take",
});
const lastScreen = kept("screen");
const connect = signIn({ asked: () => ({ taxi: taxi.get() }), drawn: arrange, lastScreen });

onSubmit($("sign-on"), () => {
  taxi.set($("plate").value.trim().replace(/\s+/g, " "));
  connect();
});
$("live").onclick = ({ target }) => {
  if (target.id !== "sign-off") return;
  taxi.set(null);
  connect();
};
if (navigator.serviceWorker) keepPage().catch(() => {}); // with no network, the last copy stays
