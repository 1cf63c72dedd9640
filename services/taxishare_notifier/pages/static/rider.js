import { sendActions } from "./actions.js";
import { changeRequest, finder, requestOf, standingOf } from "./finder.js";
import { unwatch, watch } from "./live.js";
import { $, API, PAGES, attempt, drawing, kept, page, phrases } from "./page.js";
import { takeFromAddress, tell } from "./page.js";
import { saveReceipt } from "./receipt.js";
import { newId, write } from "./writes.js";

const CAN_ASK = ["ready", "ended", "expired"];
const CAN_CHANGE = ["waiting", "offer", "accepted"];
const SAVED_MS = 24 * 3600 * 1000;
const SAME_POINT_DEGREES = 1e-5;

const ticket = kept("ticket");
const draft = kept("draft"); // the trip in the form
const savedAt = kept("saved-at"); // set while the draft waits for a ticket
const unanswered = kept("unanswered"); // our id for a request, until we know that it arrived
const asked = kept("asked"); // the latest destination that was asked for, with its name
let awaited = null; // the server's id for a request that the stream has yet to show
let changing = false;

const shown = () => $("trip")?.dataset ?? {};
const hasTicket = () => Boolean(ticket.get()) && shown().stage !== "expired";
const mustSave = () => page.tickets === "required" && !hasTicket();
const isSaved = () => Boolean(draft.get()) && Date.now() - savedAt.get() < SAVED_MS;

// The server knows only the point. The name stays on the phone, until the marshal moves the point.
function chosenName() {
  const [lat, lon] = (shown().point ?? "").split(",");
  const { name, ...point } = asked.get() ?? {};
  return Math.hypot(point.lat - lat, point.lon - lon) < SAME_POINT_DEGREES ? name : null;
}

function arrange() {
  const { stage, request } = shown();
  if (request && request !== unanswered.get()?.after) unanswered.set(null);
  if (request === awaited) awaited = null;
  if (changing && !CAN_CHANGE.includes(stage)) return stopChanging();
  const loading = Boolean(awaited || (ticket.get() && !stage));
  const choosing = !loading && (!stage || CAN_ASK.includes(stage));
  const saved = mustSave() && isSaved();
  $("sending").hidden = !loading;
  $("saved").hidden = !choosing || !saved;
  $("finder").hidden = !changing && (!choosing || saved);
  $("keep").hidden = !changing;
  document.body.classList.toggle("changing", changing);
  if (!changing) $("submit").textContent = mustSave() ? phrases.save : phrases.ask;

  const name = saved ? draft.get().name : chosenName();
  for (const place of document.querySelectorAll("[data-chosen]")) if (name) place.textContent = name;

  const news = document.querySelector("[data-news]")?.textContent ?? "";
  if (news !== $("news").textContent) {
    $("news").textContent = news;
    const calls = stage === "offer" || document.querySelector("[data-urgent]");
    if (calls && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(300);
  }
}

function hold(token) {
  if (token !== ticket.get()) unanswered.set(null);
  unwatch();
  ticket.set(token);
  awaited = null;
  const refused = () => {
    hold(null);
    tell(phrases.ticket_unknown);
  };
  if (token) watch(drawing("live"), token, { drawn: arrange, refused });
  arrange();
}

function stopChanging() {
  changing = false;
  startFinder(draft.get());
  arrange();
}

async function ask(trip, standing) {
  draft.set(trip);
  if (standing) {
    await changeRequest(standing, trip, ticket.get());
    asked.set(trip);
    return stopChanging();
  }
  savedAt.set(mustSave() ? Date.now() : null);
  if (mustSave()) return arrange();
  if (!hasTicket()) hold((await write("POST", `${PAGES}/ticket`)).token);
  const id = unanswered.get()?.id ?? newId();
  unanswered.set({ id, after: shown().request });
  asked.set(trip);
  try {
    const body = { ...requestOf(trip), id };
    awaited = (await write("POST", `${API}/requests`, ticket.get(), { body })).id;
  } catch (refusal) {
    if (refusal.status === 401 || refusal.status === 403) hold(null);
    throw refusal;
  }
  unanswered.set(null);
  arrange();
}

function arrive() {
  const scanned = takeFromAddress("ticket");
  hold(scanned ?? ticket.get());
  if (scanned && isSaved()) attempt($("ask"), "ask", () => ask(draft.get()));
}

const startFinder = finder({ ask, changed: draft.set });
startFinder(draft.get());
sendActions(ticket.get);
$("unsave").onclick = () => {
  savedAt.set(null);
  arrange();
};
$("keep").onclick = stopChanging;
$("live").onclick = ({ target }) => {
  if (target.id === "save-receipt") saveReceipt($("receipt"));
  if (target.id === "print") print();
  if (target.dataset.change) {
    const standing = standingOf(target, chosenName());
    changing = true;
    startFinder(standing, standing);
    arrange();
    $("chosen").focus();
  }
  if (target.id !== "again") return;
  for (const value of [draft, asked]) value.set(null);
  startFinder();
  hold(null);
};
addEventListener("hashchange", arrive);
// A camera opens the ticket in a new tab. This one follows it.
addEventListener("storage", ({ key }) => key === ticket.key && location.reload());
arrive();
