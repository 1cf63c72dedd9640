// What the pages with a key share: asking for it, and queueing someone who has no phone.

import { changeRequest, finder, requestOf } from "./finder.js";
import { draw, unwatch, watch } from "./live.js";
import { $, API, drawing, kept, onSubmit, page, phrases, takeFromAddress } from "./page.js";
import { newId, write } from "./writes.js";

export const key = kept("key");

function askForKey(refusal = "") {
  unwatch();
  document.querySelector("dialog[open]")?.close();
  $("desk").hidden = true;
  $("gate").hidden = false;
  $("refusal").textContent = refusal;
}

// Opens the page's stream, which is also what checks the key. Returns a way to open it afresh.
// A page that keeps its `lastScreen` shows that until the stream answers.
export function signIn({ asked = () => ({}), drawn = () => {}, lastScreen } = {}) {
  function openDesk(html) {
    lastScreen?.set(html);
    $("gate").hidden = true;
    $("desk").hidden = false;
    drawn();
  }
  function refused(status) {
    key.set(null);
    lastScreen?.set(null);
    askForKey(phrases[`key_${status}`]);
  }
  function connect() {
    const given = takeFromAddress("key");
    if (given && given !== key.get()) lastScreen?.set(null);
    if (given) key.set(given);
    if (key.get()) {
      watch(drawing(`${page.page}/live`, asked()), key.get(), { drawn: openDesk, refused });
    } else {
      askForKey();
    }
  }
  onSubmit($("gate"), () => {
    key.set($("key").value.trim());
    $("gate").reset();
    connect();
  });
  addEventListener("hashchange", connect);
  connect();
  if (key.get() && lastScreen?.get()) {
    draw(lastScreen.get());
    openDesk(lastScreen.get());
  }
  return connect;
}

export const issueTicket = () => write("POST", `${API}/tickets`, key.get());

// A person keeps their ticket and their id through a failed try, so the next makes no second rider.
async function queue(person, trip) {
  const { token } = (person.ticket ??= await issueTicket());
  const body = { ...requestOf(trip), id: person.id, ticket: token, auto_accept: true };
  try {
    await write("POST", `${API}/requests`, key.get(), { body });
  } catch (refusal) {
    if (refusal.status !== 409) throw refusal;
    // A try whose answer was lost did arrive, and they have corrected their trip since.
    await changeRequest({ id: person.id }, trip, token);
  }
}

// Returns ways to start the form: for the next person, or on a request that is to change.
export function walkUps(queued, changed, edited) {
  let atTheDesk;
  const start = finder({
    secret: key.get,
    changed: edited,
    async ask(trip, standing) {
      if (standing) return changed(await changeRequest(standing, trip, key.get()));
      const person = atTheDesk;
      await queue(person, trip);
      if (person === atTheDesk) queued(person.ticket.number, trip);
    },
  });
  return {
    startWalkUp(trip = null) {
      atTheDesk = { id: newId() };
      start(trip);
    },
    startChange: (standing) => start(standing, standing),
  };
}
