// Makes an offer or a call noticed from a pocket. Each way is tried, because no browser has them all.

import { $, PAGES } from "./page.js";

const BUZZES_MS = [400, 150, 400, 150, 400];
const TONES_HZ = [660, 880, 660, 880];
const TONE_S = 0.22;

const title = document.title;
const canNotify = Boolean(window.Notification && navigator.serviceWorker); // only over HTTPS
let audio;
let worker;
let screenLock;
let isWaiting = false;

// A browser plays sound only if it was first started by a tap.
function unlockSound() {
  audio = new AudioContext();
  audio.resume().then(() => audio.suspend());
}

async function chime() {
  await audio.resume();
  const tone = new OscillatorNode(audio, { type: "triangle" });
  TONES_HZ.forEach((hz, turn) => tone.frequency.setValueAtTime(hz, audio.currentTime + turn * TONE_S));
  tone.onended = () => audio.suspend();
  tone.connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + TONES_HZ.length * TONE_S);
}

export function ring(words) {
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(BUZZES_MS);
  if (audio) chime().catch(() => {});
  if (!document.hidden) return;
  document.title = words;
  const options = { body: title, tag: "trip", renotify: true, vibrate: BUZZES_MS, data: location.href };
  worker?.showNotification(words, options).catch(() => {});
}

// A phone stops a page when its screen goes dark, so the screen is kept on while the rider waits.
export function keepAwake(waiting) {
  isWaiting = waiting;
  $("alerts").hidden = !waiting;
  if (waiting && !document.hidden) return (screenLock ??= navigator.wakeLock?.request("screen").catch(() => null));
  screenLock?.then((lock) => lock?.release());
  screenLock = null;
}

// A phone shows a notification only through a service worker. This one's scope holds no page.
async function followPermission() {
  $("notify").hidden = Notification.permission !== "default";
  if (Notification.permission !== "granted") return;
  const options = { scope: `${PAGES}/alerts` };
  worker = await navigator.serviceWorker.register(`${PAGES}/offline.js`, options).catch(() => null);
}

if (canNotify) followPermission();
$("notify").onclick = () => Notification.requestPermission().then(followPermission);
if (window.AudioContext) addEventListener("click", unlockSound, { once: true });
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) document.title = title;
  keepAwake(isWaiting);
});
