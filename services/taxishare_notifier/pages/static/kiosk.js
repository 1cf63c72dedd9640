import { $, PAGES, attempt, call, parse } from "./page.js";
import { issueTicket, key, signIn, walkUps } from "./staff.js";

const IDLE_MS = 45_000;
const HANDOVER = "taxishare/kiosk/visit";

let idle;
let visit = {}; // of the person at the kiosk: their `step`, `number`, and `code` or `trip`

function show(next) {
  visit = next;
  const { step = "welcome", number = "", code = "", trip } = visit;
  for (const id of ["welcome", "finder", "issued"]) $(id).hidden = id !== step;
  $("done").hidden = step === "welcome";
  $("number").textContent = number;
  $("code").replaceChildren(parse(code));
  $("code").hidden = $("scan").hidden = !code;
  $("slip").hidden = !number || !trip;
  $("slip-place").textContent = trip?.name ?? "";
  // The estimate itself moves, so that one that is still on its way reaches the slip.
  if ($("slip").hidden) $("submit").before($("estimate"));
  else $("slip-fare").append($("estimate"));
  if (number) $("issued").focus();
  stayAwhile();
}

// Nothing of one person is left for the next: whoever scans a code holds that ticket.
function reset() {
  show({});
  if (location.search) location.replace(location.pathname);
}

function stayAwhile() {
  clearTimeout(idle);
  if (visit.step || location.search) idle = setTimeout(reset, IDLE_MS);
}

function clearIfOpened() {
  if (visit.code && $("hall")?.dataset.opened.split(" ").includes(visit.number)) reset();
}

// Another language is another page, which takes over the visit.
function takeOver() {
  try {
    const handed = JSON.parse(sessionStorage.getItem(HANDOVER));
    sessionStorage.removeItem(HANDOVER);
    return handed ?? {};
  } catch {
    return {};
  }
}
$("language").addEventListener("change", () => {
  try {
    sessionStorage.setItem(HANDOVER, JSON.stringify(visit));
  } catch {}
});

const queued = (number, trip) => show({ step: "issued", number, trip });
const { startWalkUp } = walkUps(queued, null, (trip) => (visit.trip = trip));

$("take").onclick = () =>
  attempt($("take"), "ticket", async () => {
    const { number, url } = await issueTicket();
    const headers = { "Taxishare-Ticket-Url": url };
    show({ step: "issued", number, code: await call("GET", `${PAGES}/kiosk/qr`, key.get(), { headers }) });
  });
$("no-phone").onclick = () => {
  startWalkUp();
  show({ step: "finder" });
};
// Someone who is joining must see their number before the kiosk is free.
$("done").onclick = () => $("ask").inert || reset();
$("print").onclick = () => print();
for (const touch of ["pointerdown", "input"]) addEventListener(touch, stayAwhile);
signIn({ drawn: clearIfOpened });
show(takeOver());
if (visit.trip || visit.step === "finder") startWalkUp(visit.trip);
