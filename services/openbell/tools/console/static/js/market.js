// The public view: the symbols, the book and the tape.

import { showChart } from "./chart.js";
import { $, el, setText, syncChildren } from "./dom.js";
import { STATES, arrow, change, exactClock, price, shares, moveClass } from "./format.js";
import { ladder } from "./ladder.js";
import { send } from "./socket.js";
import { showPause } from "./pause.js";

const DEPTH = 9;
let wanted = sessionStorage.getItem("symbol");
let shown = "";

export const symbol = () => shown;

export function watch(name = wanted) {
  if (!name) return;
  sessionStorage.setItem("symbol", (wanted = name));
  send("watch", { symbol: name }).catch(() => {}); // The first symbol stays on view.
}

function makeSymbol({ symbol }) {
  const button = el("button", "", el("b", "", symbol), el("span"), el("span"));
  button.onclick = () => watch(symbol);
  return button;
}

function fillSymbol(button, each) {
  button.setAttribute("aria-pressed", each.symbol === shown);
  setText(button.children[1], lastPrice(each));
  setText(button.children[2], ...(each.state === "trading" ? change(each) : [STATES[each.state], each.state]));
}

const lastPrice = ({ last, prior_close }) => (last || prior_close ? `$${price(last || prior_close)}` : "");

function bandNote({ guarded, band, luld, limit_state }) {
  if (luld && !band) return "Price bands: none just now";
  if (luld) return `Price bands: $${price(band[0])} to $${price(band[1])}${limit_state ? `, limit ${limit_state}` : ""}`;
  if (band) return `Guard's band: a trade outside $${(band[0] / 1e4).toFixed(2)} to $${(band[1] / 1e4).toFixed(2)} pauses it`;
  if (guarded === null) return "Guard's band: unknown for a symbol that is not in the config";
  return guarded ? "Guard's band: none just now" : "The guard does not cover this symbol";
}

function tapeRow(sale) {
  const when = sale.cross ? `${exactClock(sale.time).slice(0, 8)} cross` : exactClock(sale.time);
  const at = el("td", moveClass(sale.move), `${arrow(sale.move)} ${price(sale.price)}`);
  return el("tr", "", el("td", "left muted", when), at, el("td", "", shares(sale.size)));
}

export function showMarket(market) {
  const view = market.board;
  if (market.names) $("names").replaceChildren(...market.names.map((name) => new Option(name)));
  if (market.names || shown !== view.symbol) $("names").value = view.symbol;
  shown = view.symbol;
  $("more-symbols").hidden = market.listed <= market.symbols.length;
  syncChildren($("symbols"), market.symbols, (each) => each.symbol, makeSymbol, fillSymbol);
  setText($("name"), shown);
  setText($("last"), lastPrice(view));
  setText($("change"), ...(view.last ? change(view) : ["prior close", "muted"]));
  const trading = view.state === "trading", closed = trading && view.session === "closed";
  setText($("state"), closed ? "○ Closed" : STATES[view.state], trading && !closed ? "badge good" : "badge");
  setText($("band"), bandNote(view) + (view.short_sale_test ? ". Short sale test in force" : ""));
  $("book").replaceChildren(...ladder(view, DEPTH));
  $("tape").replaceChildren(...view.tape.map(tapeRow));
  showPause(market);
  showChart(market);
}

$("names").onchange = () => watch($("names").value);
