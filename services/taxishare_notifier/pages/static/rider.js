import { sendActions } from "./actions.js";
import { keepAwake, ring } from "./alerts.js";
import { fromBooks } from "./books.js";
import { earlierToken, listEarlier, remember } from "./earlier.js";
import { changeRequest, finder, requestOf, standingOf } from "./finder.js";
import { unwatch, watch } from "./live.js";
import { $, API, PAGES, attempt, call, drawing, fill, kept, money, page, phrases } from "./page.js";
import { sleep, takeFromAddress, tell } from "./page.js";
import { keptReceipt, refundsOf, saveReceipt } from "./receipt.js";
import { newId, write } from "./writes.js";

const CAN_ASK = ["ready", "ended", "expired"];
const CAN_CHANGE = ["waiting", "offer", "accepted"];
const SAVED_MS = 24 * 3600 * 1000;
const BOOKS_MS = 2_000; // the longest that a traveller is kept waiting for the accounts
const REFUNDS_MS = 60_000;
const SAME_POINT_DEGREES = 1e-5;
const TAB = newId();

// A tab that shows an earlier trip leaves today's as it is stored.
const unstored = (value = null) => ({ get: () => value, set: (next) => (value = next) });
const stored = earlierToken ? () => unstored() : kept;

const ticket = earlierToken ? unstored(earlierToken) : kept("ticket");
const scanned = stored("scanned"); // a new ticket, until we know whether the last still holds a place
const frontTab = stored("front-tab"); // the one that was last looked at
const draft = stored("draft"); // the trip in the form
const savedAt = stored("saved-at"); // set while the draft waits for a ticket
const unanswered = stored("unanswered"); // our id for a request, until we know that it arrived
const asked = stored("asked"); // the latest destination that was asked for, with its name
const forgotten = stored("forgotten"); // a ticket that the rank no longer knows, for its receipt
let inBooks = {}; // a token, and the receipt that the accounts keep for it
let lookedUp; // the token and the stage for which that was last asked
let awaited = null; // the server's id for a request that the stream has yet to show
let changing = false;
let rungFor = {}; // the offer and the call that the rider has been told of
let alone = {}; // a trip, and its price in a taxi of one's own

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

// Before an offer there is no quote, so the price of going alone is an estimate.
function priceGoingAlone() {
  const trip = $("waiting") && $("live").querySelector("[data-change]").dataset.change;
  if (!trip) return;
  if (trip === alone.trip) {
    if (alone.amount) $("go-alone").textContent = fill(phrases.go_alone_for, alone);
    return;
  }
  const asking = (alone = { trip });
  const { lat, lon, party, bags, wheelchairs } = JSON.parse(trip);
  call("POST", `${API}/estimates`, null, { body: { lat, lon, party, bags, wheelchairs } })
    .then(({ solo_fare, currency }) => (asking.amount = money(solo_fare, currency)))
    .then(priceGoingAlone, () => {});
}

function announce() {
  const wordsOf = (selector) => document.querySelector(selector)?.textContent.trim().replace(/\s+/g, " ") ?? "";
  const news = wordsOf("[data-news]");
  if (news !== $("news").textContent) $("news").textContent = news;
  const now = { offer: shown().offer, call: wordsOf("[data-urgent]") };
  const isNew = Object.keys(now).some((name) => now[name] && now[name] !== rungFor[name]);
  rungFor = now;
  if (!isNew) return;
  ring(news);
  if (document.activeElement?.closest("#finder")) document.activeElement.blur(); // its keyboard would cover the news
  scrollTo(0, 0);
}

// A phone holds one place in the queue, so a new ticket counts only once the last is done with.
function followScan() {
  const [token, { stage }] = [scanned.get(), shown()];
  if (!token || (ticket.get() && !stage)) return;
  scanned.set(null);
  const mayHaveJoined = stage === "ready" && (awaited || unanswered.get());
  $("one-place").hidden = !(CAN_CHANGE.includes(stage) || stage === "locked" || mayHaveJoined);
  if (!$("one-place").hidden) return scrollTo(0, 0);
  if (shown().request && !CAN_ASK.includes(stage)) forgetTrip();
  hold(token);
  if (isSaved()) attempt($("ask"), "ask", () => ask(draft.get()));
}

function forgetTrip() {
  for (const value of [draft, asked, forgotten]) value.set(null);
  startFinder();
}

function arrange() {
  const { stage, request } = shown();
  const isOver = arrangeReceipt({ stage, request });
  if (request && request !== unanswered.get()?.after) unanswered.set(null);
  if (request === awaited) awaited = null;
  if (changing && !CAN_CHANGE.includes(stage)) return stopChanging();
  const loading = !isOver && Boolean(awaited || (ticket.get() && !stage));
  const choosing = !earlierToken && !isOver && !loading && (!stage || CAN_ASK.includes(stage));
  const saved = mustSave() && isSaved();
  $("sending").hidden = !loading;
  $("saved").hidden = !choosing || !saved;
  $("finder").hidden = !changing && (!choosing || saved);
  $("keep").hidden = !changing;
  document.body.classList.toggle("changing", changing);
  if (!changing) $("submit").textContent = mustSave() ? phrases.save : phrases.ask;

  const name = saved ? draft.get().name : chosenName();
  for (const place of document.querySelectorAll("[data-chosen]")) if (name) place.textContent = name;

  if (request && !earlierToken) remember(ticket.get(), $("trip").querySelector("[data-chosen]")?.textContent ?? null);
  listEarlier(ownToken());
  if (earlierToken) return;
  if (!CAN_CHANGE.includes(stage) && stage !== "locked" && stage !== "ready") $("one-place").hidden = true;
  keepAwake(CAN_CHANGE.includes(stage));
  priceGoingAlone();
  announce();
  followScan();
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
    const hasNewTicket = scanned.get();
    hold(null);
    if (!hasNewTicket && !receiptInBooks()) tell(phrases.ticket_unknown);
  };
  const mustListen = () => CAN_CHANGE.includes(shown().stage) && frontTab.reread?.() === TAB;
  if (token) watch(drawing("live"), token, { drawn: arrange, refused, mustListen });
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
  if (earlierToken && !location.hash.startsWith("#trip=")) return location.reload();
  const token = takeFromAddress("ticket");
  // This clears the kiosk. If it fails, the kiosk clears when the ticket is used, or after a while.
  if (token) write("POST", `${PAGES}/ticket/opened`, token).catch(() => {});
  if (token && token !== ticket.get()) scanned.set(token);
  hold(ticket.get());
  if (forgotten.get()) lookUpReceipt();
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
  forgetTrip();
  hold(null);
};
// The stream knows nothing of refunds.
const lookForRefunds = () => !document.hidden && (shown().stage === "receipt" || receiptInBooks()) && lookUpReceipt();
setInterval(lookForRefunds, REFUNDS_MS);
document.addEventListener("visibilitychange", lookForRefunds);
const comeToFront = () => document.hidden || frontTab.set(TAB);
document.addEventListener("visibilitychange", comeToFront);
comeToFront();
document.body.classList.toggle("earlier", Boolean(earlierToken));
addEventListener("hashchange", arrive);
// A camera opens the ticket in a new tab. This one follows it.
addEventListener("storage", ({ key }) => key === ticket.key && location.reload());
arrive();
