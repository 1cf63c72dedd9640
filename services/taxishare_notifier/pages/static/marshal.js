import { sendActions } from "./actions.js";
import { amendmentOf } from "./amendment.js";
import { standingOf } from "./finder.js";
import { $, fill, phrases } from "./page.js";
import { key, signIn, walkUps } from "./staff.js";

const TYPING_MS = 250;
const walkUpHeading = $("finder-heading").textContent;
let typing;

function showNumber(number) {
  $("number").textContent = number;
  $("finder").hidden = Boolean(number);
  $("issued").hidden = !number;
  if (number) $("issued").focus();
}

function openFinder(heading) {
  $("finder-heading").textContent = heading;
  showNumber("");
  $("walk-up").showModal();
}

const closeFinder = () => $("walk-up").close();
const { startWalkUp, startChange } = walkUps(showNumber, closeFinder);
const connect = signIn({ asked: () => ({ find: $("find").value.trim() }) });

$("add-walk-up").onclick = () => {
  startWalkUp();
  openFinder(walkUpHeading);
};
$("live").onclick = ({ target }) => {
  if (!target.dataset.change) return;
  const standing = standingOf(target);
  startChange(standing);
  openFinder(fill(phrases.change_of, standing));
};
$("find").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(connect, TYPING_MS);
};
$("close").onclick = closeFinder;
sendActions(key.get, {
  complete: (action, body, form) => (action === "amend" ? amendmentOf(form, body) : body),
});
