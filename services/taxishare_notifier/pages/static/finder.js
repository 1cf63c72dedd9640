// The "where to?" form, for the rider, the kiosk and the marshal.

import { showEstimate } from "./estimate.js";
import { $, API, attempt, call, drawing, onSubmit, parse, phrases } from "./page.js";
import { pinMap } from "./pin.js";
import { write } from "./writes.js";

const TYPING_MS = 200;
const COUNTS = ["party", "bags", "wheelchairs"];
// A change can't unset a limit, so "no limit of my own" is a value that no terminal reaches.
const NO_LIMITS = { max_detour_minutes: 1440, max_riders: 4 };

const differing = (fields, from) =>
  Object.fromEntries(Object.entries(fields).filter(([name, value]) => value !== from[name]));

// A trip is a destination's name, with the fields of a request.
export const requestOf = ({ name, ...request }) => differing(request, NO_LIMITS);

// The trip of a request that stands, with its id, from the button that changes it.
export const standingOf = ({ dataset }, name) => ({
  ...JSON.parse(dataset.change),
  name: name ?? dataset.name,
});

export function changeRequest(standing, { name, lat, lon, party, ...needs }, secret) {
  // A point that went through GCJ-02 and back would count as a new one, and cost the ride.
  const point = lat === standing.lat && lon === standing.lon ? {} : { lat, lon };
  const url = `${API}/requests/${encodeURIComponent(standing.id)}`;
  return write("PATCH", url, secret, { body: { ...point, party, ...differing(needs, standing) } });
}

export function finder({ secret = () => null, changed = () => {}, ask }) {
  const form = $("ask");
  const submitWords = $("submit").textContent;
  let place = null;
  let standing = null;
  let searches = 0;
  let typing;

  function limits() {
    const chosen = [...form.querySelectorAll("input:checked")].map(({ name, value }) => [name, Number(value)]);
    return { ...NO_LIMITS, ...Object.fromEntries(chosen) };
  }

  function trip() {
    const counts = COUNTS.map((name) => [name, Number(form.elements[name].value)]);
    return place && { ...place, ...Object.fromEntries(counts), ...limits() };
  }

  const price = () => showEstimate(place && { ...requestOf(trip()), ...(standing?.alone && { max_riders: 1 }) });

  async function search(finished) {
    clearTimeout(typing);
    const mine = ++searches;
    const query = encodeURIComponent($("query").value.replace(/\p{Surrogate}/gu, ""));
    $("found").classList.add("busy"); // until its answer comes, the list is that of other words
    let answer;
    try {
      const asked = { headers: { "Taxishare-Query": query } };
      answer = parse(await call("GET", drawing("places", { finished }), secret(), asked));
    } catch ({ status }) {
      answer = Object.assign(document.createElement("p"), { className: "banner" });
      answer.textContent = phrases[`any_${status}`] ?? phrases.any;
    }
    if (mine !== searches) return;
    $("found").classList.remove("busy");
    $("found").replaceChildren(answer);
  }
  const suggest = () => search(false);
  addEventListener("online", () => $("choosing").offsetParent && suggest());

  function note(chosen) {
    place = chosen && { name: chosen.name, lat: Number(chosen.lat), lon: Number(chosen.lon) };
    $("chosen").textContent = place?.name ?? "";
    $("choosing").hidden = Boolean(place);
    form.hidden = !place;
  }
  const showPin = pinMap((pin) => {
    note(pin);
    edited();
  });

  function choose(chosen) {
    note(chosen);
    showPin(place).catch(() => {}); // the name is enough to ask with
    if (!place) suggest();
  }

  function edited() {
    if (!standing) changed(trip());
    price();
  }

  $("query").oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(suggest, TYPING_MS);
  };
  onSubmit($("search"), () => attempt($("search"), "search", () => search(true)));
  $("choosing").onclick = async ({ target }) => {
    const choice = target.closest("#found button, #use-map");
    if (!choice) return;
    if (choice.id === "use-map") {
      await attempt(choice, "search", () => showPin({}));
    } else {
      choose(choice.dataset);
      edited();
    }
    $("chosen").focus();
  };
  $("change").onclick = () => {
    choose(null);
    edited();
    $("query").focus();
  };
  form.onchange = edited;
  // The trip can't be edited while it is on its way, or the answer would seem to confirm the edit.
  onSubmit(form, () =>
    attempt(form, standing ? "change" : "ask", () => {
      form.inert = true;
      return ask(trip(), standing).finally(() => (form.inert = false));
    }),
  );

  // Starts afresh, or from a trip. With a request that stands, the form changes that.
  return (earlier = null, request = null) => {
    form.reset();
    for (const box of form.querySelectorAll("input")) box.checked ||= Number(box.value) === earlier?.[box.name];
    // A limit that the form has no button for stays as it is, unless another is chosen.
    standing = request && { ...request, ...limits() };
    $("query").value = "";
    $("found").replaceChildren();
    $("submit").textContent = standing ? phrases.change : submitWords;
    for (const name of COUNTS.filter((name) => earlier?.[name] !== undefined)) {
      const list = form.elements[name];
      list.value = earlier[name];
      if (!list.value) list.add(new Option(earlier[name], earlier[name], false, true));
    }
    choose(earlier);
    price();
  };
}
