// The order ticket, the user's orders, and the explanation of each.

import { $, el, onSubmit, setText, showOutcome, syncChildren } from "./dom.js";
import { exactClock, limit, price, shares, words } from "./format.js";
import { send } from "./socket.js";
import { symbol } from "./market.js";

let session = null, explained = null;

export function labelTicket() {
  const side = words(new FormData($("ticket")).get("side"));
  setText($("send"), session ? `${side} ${symbol()}` : "Log in to trade");
}

function status({ open, filled, end }) {
  if (open) return filled ? `◐ ${shares(open)} open` : "○ Open";
  return end ? `✕ ${words(end)}` : "✓ Filled";
}

function makeRow({ id }) {
  const cancel = el("button", "link", "Cancel");
  cancel.setAttribute("aria-label", `Cancel ${id}`);
  cancel.onclick = (event) => {
    event.stopPropagation();
    showOutcome($("ticket-said"), send("cancel", { id }));
  };
  const cells = [el("td", "left"), el("td"), el("td", "spare"), el("td", "left")];
  const row = el("tr", "", el("td", "left", el("button", "link", id)), ...cells, el("td", "", cancel));
  row.onclick = () => {
    explained = id;
    $("order-history").replaceChildren();
    $("replace").reset();
    $("explain").showModal();
    explain();
  };
  return row;
}

function fillRow(row, order) {
  const [, terms, filled, average, state, cancel] = row.children;
  const tif = order.tif === "day" ? "" : `, ${order.tif}`;
  const mark = { short: " short", exempt: " short exempt" }[order.short] ?? "";
  const more = (order.peg ? `, ${order.peg} peg` : "") + (order.stop ? `, stop ${price(order.stop)}` : "") + tif;
  setText(terms, order.side ? `${words(order.side)}${mark} ${shares(order.size)} ${order.symbol} at ${limit(order.price)}${more}` : order.symbol);
  setText(filled, shares(order.filled));
  setText(average, order.filled ? price(Math.round(order.value / order.filled)) : "");
  setText(state, status(order));
  cancel.firstChild.hidden = !order.open;
}

async function explain() {
  const id = explained;
  setText($("explain-title"), `Order ${id}`);
  $("replace").hidden = !find(id)?.open;
  const answer = await showOutcome($("explain-said"), send("explain", { id }));
  if (!answer || id !== explained) return;
  const line = ([time, text]) => el("li", "", el("span", "muted", exactClock(time)), el("span", "", text));
  $("order-history").replaceChildren(...answer.lines.map(line));
}

const find = (id) => session?.orders.find((order) => order.id === id);

export function showOrders(latest) {
  const before = JSON.stringify(find(explained));
  session = latest;
  syncChildren($("orders"), session?.orders ?? [], (order) => order.id, makeRow, fillRow);
  $("no-orders").hidden = Boolean(session?.orders.length);
  setText($("no-orders"), session ? "None yet. Send one from the order ticket." : "Anyone may watch. Log in to trade.");
  labelTicket();
  if ($("explain").open && find(explained) && before !== JSON.stringify(find(explained))) explain();
}

$("ticket").onchange = labelTicket;
onSubmit($("ticket"), async (fields) => {
  if (!session) return $("login").showModal();
  // A checkbox without a value is a flag, which the server takes as true or false.
  for (const flag of $("ticket").querySelectorAll("[type=checkbox]:not([value])")) fields[flag.name] = flag.checked;
  const answer = await showOutcome($("ticket-said"), send("order", { ...fields, symbol: symbol() }));
  const id = $("ticket").elements.namedItem("id");
  if (answer && id.value === fields.id) id.value = "";
});
onSubmit($("replace"), (fields) => showOutcome($("explain-said"), send("replace", { ...fields, id: explained })));
