// The one page that loads Stripe's script. The card is typed into Stripe's frame, and goes to Stripe alone.

import { watch } from "./live.js";
import { $, PAGES, Refusal, drawing, kept, onSubmit, page, phrases, refusalInWords } from "./page.js";
import { write } from "./writes.js";

const token = kept("ticket", "rider").get();
const form = $("card-form");
const goBack = () => location.replace($("back").href);
const fault = (words) => ($("card-fault").textContent = words);
let urgent = 0;

function arrange() {
  form.hidden = !$("trip").dataset.request;
  const now = document.querySelectorAll("[data-urgent]").length;
  if (now > urgent) {
    scrollTo(0, 0);
    if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(300);
  }
  urgent = now;
}

function showFields() {
  const stripe = Stripe(form.dataset.key, { locale: page.locale.split("-")[0] });
  const card = stripe.elements().create("card", { style: { base: { fontSize: "17px" } } });
  card.mount($("card-fields"));
  $("card-save").disabled = false;
  let saved; // so that a second try, after a lost answer, does not ask the bank again

  async function save() {
    const { request } = $("trip").dataset;
    if (!saved) {
      const { client_secret } = await write("POST", `${PAGES}/card/setup`, token, { body: { request } });
      const { error, setupIntent } = await stripe.confirmCardSetup(client_secret, { payment_method: { card } });
      // Only a fault in what was typed is in words that a rider can act on.
      if (!setupIntent) return fault(error?.type === "validation_error" ? error.message : phrases.card_refused);
      saved = setupIntent.id;
    }
    await write("POST", `${PAGES}/card`, token, { body: { request, setup_intent: saved } });
    goBack();
  }

  onSubmit(form, async () => {
    $("card-save").disabled = true;
    fault("");
    try {
      await save();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fault(error.isOutage ? phrases.card_away : refusalInWords("card", error.status));
    } finally {
      $("card-save").disabled = false;
    }
  });
}

if (token) {
  watch(drawing("card/live"), token, { drawn: arrange, refused: goBack });
  const script = Object.assign(document.createElement("script"), { src: form.dataset.script });
  script.onload = showFields;
  script.onerror = () => fault(phrases.card_away);
  document.head.append(script);
} else goBack();
