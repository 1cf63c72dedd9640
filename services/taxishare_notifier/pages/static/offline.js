// A service worker. It answers from the copy that the driver's page keeps of itself: see driver.js.

const NETWORK_MS = 3_000; // in a tunnel a call hangs, and does not fail

async function freshOrKept(request) {
  const kept = await caches.match(request, { ignoreSearch: true, ignoreVary: true });
  const fresh = fetch(request);
  if (!kept) return fresh;
  const tooSlow = new Promise((give) => setTimeout(give, NETWORK_MS, kept));
  const usable = fresh.then((response) => (response.status < 500 ? response : kept), () => kept);
  return Promise.race([usable, tooSlow]);
}

async function keptOrFresh(request) {
  return (await caches.match(request, { ignoreVary: true })) ?? fetch(request);
}

addEventListener("install", () => skipWaiting());
addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.mode === "navigate") event.respondWith(freshOrKept(request));
  else if (new URL(request.url).pathname.includes("/static/")) event.respondWith(keptOrFresh(request));
});

// The rider's page uses it only for notifications: see alerts.js.
addEventListener("notificationclick", (event) => {
  const { data: url } = event.notification;
  event.notification.close();
  const show = (tabs) => tabs.find((tab) => tab.url === url)?.focus() ?? clients.openWindow(url);
  event.waitUntil(clients.matchAll({ includeUncontrolled: true }).then(show));
});
