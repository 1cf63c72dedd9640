// Shows the view that the address names, such as #ride?id=7f3a, once the key is known.

import { $, Refusal, attempt, bearer, call, kept, onSubmit, parse, phrases, save, takeFromAddress } from "./common.js";
import { causeOf, decide } from "./decisions.js";

const key = kept("key");
let latest; // the view that was last asked for, so that a slower one is not drawn over it

function showDesk(isOpen, refusal = "") {
  $("gate").hidden = isOpen;
  $("tabs").hidden = $("sign-out").hidden = !isOpen;
  $("refusal").textContent = refusal;
  if (isOpen) return;
  latest = null;
  key.set(null);
  $("view").replaceChildren();
  say("");
}

function say(text, isGood = false) {
  $("outcome").textContent = text;
  $("outcome").className = `banner ${isGood ? "good" : "bad"}`;
  $("outcome").hidden = !text;
}

// Returns whether the view was drawn.
async function draw() {
  const [, view = "rides", query = ""] = /^#([a-z]+)(\?.*)?$/.exec(location.hash) ?? [];
  const own = (latest = call("GET", `office/views/${view}${query}`, key.get()));
  $("view").classList.add("busy");
  const html = await own.catch((refusal) => refusal);
  if (latest !== own) return false;
  $("view").classList.remove("busy");
  if (html.status === 401 || (html.status === 403 && $("tabs").hidden)) {
    showDesk(false, phrases[`key_${html.status}`]);
    return false;
  }
  showDesk(true);
  for (const tab of $("tabs").children) {
    tab.ariaCurrent = tab.dataset.views.split(" ").includes(view) ? "page" : null;
  }
  if (html instanceof Refusal) say(causeOf(html));
  $("view").replaceChildren(html instanceof Refusal ? "" : parse(html));
  return !(html instanceof Refusal);
}

async function arrive() {
  const given = takeFromAddress("key");
  if (given) key.set(given);
  if (!key.get()) return showDesk(false);
  say("");
  if (!(await draw())) return;
  scrollTo(0, 0);
  $("view").querySelector("h2").focus({ preventScroll: true });
}

function go(hash) {
  if (hash !== location.hash) history.pushState(null, "", hash);
  return arrive();
}

// The view is drawn again whatever the outcome. After a refusal, what was typed is put back.
async function send(form) {
  const from = location.hash;
  say("");
  const { text, isDone, isUnchanged, next } = (await decide(form, key.get())) ?? {};
  if (!text) return;
  if (location.hash === from && !isUnchanged) await (next ? go(next) : draw());
  const { path, body } = form.dataset;
  const again = [...document.forms].find(({ dataset }) => dataset.path === path && dataset.body === body);
  if (again && !isDone) {
    for (const [name, value] of new FormData(form)) again.elements[name].value = value;
    again.closest("details")?.setAttribute("open", "");
  }
  // If the view could not be drawn, the reason stays beneath the outcome.
  say(`${text}\n${$("outcome").textContent}`.trim(), isDone);
  if (!form.isConnected) $("outcome").focus();
}

// A link can't carry the key, and a large file takes longer than `call` waits.
async function download({ download: path, file }) {
  try {
    const response = await fetch(`v1/accounts/${path}`, { headers: bearer(key.get()) });
    if (!response.ok) throw new Refusal(response.status, await response.json());
    save(await response.blob(), file);
  } catch (error) {
    say(`${file} was not saved. ${causeOf(error instanceof Refusal ? error : new Refusal(0))}`);
  }
}

$("view").onsubmit = (event) => {
  event.preventDefault();
  const form = event.target;
  if (form.dataset.action) return void attempt(form, "", () => send(form));
  const given = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  go(`#${form.dataset.view}?${new URLSearchParams(given.filter(([, value]) => value))}`);
};
$("view").onclick = ({ target }) => {
  if (target.dataset.download) attempt(target, "", () => download(target.dataset));
  if (target.id !== "tick-all") return;
  for (const box of document.querySelectorAll("[data-bank]")) box.checked = target.checked;
};
// A tap on the open view's own tab draws it afresh.
$("tabs").onclick = ({ target }) => {
  if (target.hash === location.hash) arrive();
};
$("outcome").onclick = () => say("");
$("sign-out").onclick = () => showDesk(false);
onSubmit($("gate"), () => {
  key.set($("key").value.trim());
  $("gate").reset();
  arrive();
});
addEventListener("hashchange", arrive);
arrive();
