// A taxi's rides, what is held, and its statements: see templates/account.html.

import { filled, fromBooks, when } from "./books.js";
import { $, attempt, fill, money, phrases, tell } from "./page.js";

const balanceLine = ({ unclosed, held, currency }) =>
  filled("balance-form", { unclosed: money(unclosed, currency), held: Number(held) && money(held, currency) });

const statementLine = ({ id, until, balance, currency, paid }) =>
  filled("line-form", {
    name: fill(phrases.statement_until, { id, day: when(until) }),
    about: paid && `${when(paid.at)} · ${paid.reference}`,
    balance: money(balance, currency),
    paid: Boolean(paid),
    unpaid: !paid && Number(balance) !== 0,
  });

const rideLine = ({ at, riders, meter, balance, currency, held }) =>
  filled("line-form", {
    name: when(at),
    about: fill(phrases.ride_meter, {
      numbers: riders.map(({ number, id }) => number ?? id).join(" + "),
      meter: money(meter, currency),
    }),
    balance: money(balance, currency),
    held,
  });

// Returns what to call whenever the key may have changed.
export function showAccount(secret) {
  let shownFor, next;

  async function load(query = "") {
    const asked = secret();
    const own = await fromBooks(`taxi${query}`, asked);
    if (!own || asked !== secret()) return false;
    $("account").hidden = false;
    $("own-balances").replaceChildren(...own.balances.map(balanceLine));
    $("own-statements").replaceChildren(...own.statements.map(statementLine));
    $("own-rides")[query ? "append" : "replaceChildren"](...own.rides.map(rideLine));
    next = own.next?.slice(own.next.indexOf("?"));
    $("older").hidden = !next;
    return true;
  }

  const reload = (query) => attempt($("account"), "account", async () => (await load(query)) || tell(phrases.any));
  $("account").ontoggle = () => $("account").open && reload();
  $("older").onclick = () => reload(next);
  // The service may have been down when the page was opened.
  document.addEventListener("visibilitychange", () => !document.hidden && $("account").hidden && secret() && load());
  return () => {
    if (shownFor === secret()) return;
    shownFor = secret();
    Object.assign($("account"), { hidden: true, open: false });
    load();
  };
}
