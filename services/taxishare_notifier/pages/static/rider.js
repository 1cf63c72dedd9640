import { sendActions } from "./actions.js";
import { fromBooks } from "./books.js";
import { changeRequest, finder, requestOf, standingOf } from "./finder.js";
import { unwatch, watch } from "./live.js";
import { $, API, PAGES, attempt, drawing, kept, page, phrases } from "./page.js";
import { sleep, takeFromAddress, tell } from "./page.js";
import { keptReceipt, refundsOf, saveReceipt } from "./receipt.js";
import { newId, write } from "./writes.js";

const CAN_ASK = ["ready", "ended", "expired"];
const CAN_CHANGE = ["waiting", "offer", "accepted"];
const SAVED_MS = 24 * 3600 * 1000;
const BOOKS_MS = 2_000; // the longest that a traveller is kept waiting for the accounts
const REFUNDS_MS = 60_000;
const SAME_POINT_DEGREES = 1e-5;

const ticket = kept("ticket");
const draft = kept("draft"); // the trip in the form
const savedAt = kept("saved-at"); // set while the draft waits for a ticket
const unanswered = kept("unanswered"); // our id for a request, until we know that it arrived
const asked = kept("asked"); // the latest destination that was asked for, with its name
const forgotten = kept("forgotten"); // a ticket that the rank no longer knows, for its receipt
let inBooks = {}; // a token, and the receipt that the accounts keep for it
let lookedUp; // the token and the stage for which that was last asked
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

const ownToken = () => ticket.get() ?? forgotten.get();
const receiptInBooks = () => (inBooks.token === ownToken() ? inBooks.receipt : null);

async function lookUpReceipt() {
  const own = ownToken();
  const answer = own && (await fromBooks("receipts", own));
  if (!answer || own !== ownToken()) return;
  const [receipt] = answer.receipts;
  if (!receipt) forgotten.set(null);
  if (JSON.stringify(receipt) === JSON.stringify(receiptInBooks() ?? undefined)) return;
  inBooks = { token: own, receipt };
  $("kept").replaceChildren(receipt ? keptReceipt(receipt) : "");
  arrange();
}

// Returns whether the receipt from the accounts stands in for a trip that the rank has forgotten.
function arrangeReceipt({ stage, request }) {
  const isDue = stage === "receipt" || (stage && !request);
  if (isDue && lookedUp !== ownToken() + stage) lookUpReceipt();
  lookedUp = ownToken() + stage;
  const standsIn = !request && Boolean(receiptInBooks());
  $("kept").hidden = !standsIn;
  $("live").hidden = standsIn;
  for (const place of document.querySelectorAll(".refunds")) place.replaceChildren(...refundsOf(receiptInBooks()));
  return standsIn;
}

function arrange() {
  const { stage, request } = shown();
  const isOver = arrangeReceipt({ stage, request });
  if (request && request !== unanswered.get()?.after) unanswered.set(null);
  if (request === awaited) awaited = null;
  if (changing && !CAN_CHANGE.includes(stage)) return stopChanging();
  const loading = !isOver && Boolean(awaited || (ticket.get() && !stage));
  const choosing = !isOver && !loading && (!stage || CAN_ASK.includes(stage));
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
  if (token) forgotten.set(null);
  awaited = null;
  const refused = async () => {
    forgotten.set(token);
    await Promise.race([lookUpReceipt(), sleep(BOOKS_MS)]);
    if (ticket.get() !== token) return;
    hold(null);
    if (!receiptInBooks()) tell(phrases.ticket_unknown);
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
  if (forgotten.get()) lookUpReceipt();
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
$("live").onclick = $("kept").onclick = ({ target, currentTarget }) => {
  if (target.dataset.do === "save") saveReceipt(currentTarget.querySelector("[data-file]"));
  if (target.dataset.do === "print") print();
  if (target.dataset.change) {
    const standing = standingOf(target, chosenName());
    changing = true;
    startFinder(standing, standing);
    arrange();
    $("chosen").focus();
  }
  if (target.dataset.do !== "again") return;
  for (const value of [draft, asked, forgotten]) value.set(null);
  startFinder();
  hold(null);
};
// The stream knows nothing of refunds.
const lookForRefunds = () => !document.hidden && (shown().stage === "receipt" || receiptInBooks()) && lookUpReceipt();
setInterval(lookForRefunds, REFUNDS_MS);
document.addEventListener("visibilitychange", lookForRefunds);
addEventListener("hashchange", arrive);
// A camera opens the ticket in a new tab. This one follows it.
addEventListener("storage", ({ key }) => key === ticket.key && location.reload());
arrive();
