// A book as a ladder: offers above, bids below. A level is [price, shares] and perhaps an id.

import { el } from "./dom.js";
import { price, shares } from "./format.js";

// With `depth`, each side has exactly that many rows, so that nothing jumps about.
export function ladder({ bids, asks }, depth) {
  [bids, asks] = [bids.slice(0, depth), asks.slice(0, depth)];
  const most = Math.max(...[...bids, ...asks].map(([, size]) => size));
  const rows = (levels, side) =>
    Array.from({ length: depth ?? levels.length }, (_, index) => {
      if (!levels[index]) return el("tr", "", el("td"), el("td"), el("td"));
      const [at, size, id] = levels[index];
      const bar = el("td", side, shares(size), el("span", "muted", id ? ` ${id}` : ""));
      bar.style.setProperty("--share", `${(100 * size) / most}%`);
      const cells = [bar, el("td", side === "bid" ? "buy" : "sell", price(at)), el("td")];
      return el("tr", "", ...(side === "bid" ? cells : cells.reverse()));
    });
  const middle = el("td", "spread", spread(bids[0]?.[0], asks[0]?.[0]));
  middle.colSpan = 3;
  return [...rows(asks, "ask").reverse(), el("tr", "", middle), ...rows(bids, "bid")];
}

function spread(bid, ask) {
  if (bid === undefined) return ask === undefined ? "The book is empty" : "No bids";
  if (ask === undefined) return "No offers";
  return ask > bid ? `Spread ${price(ask - bid)}` : ask === bid ? "Locked" : `Crossed by ${price(bid - ask)}`;
}
