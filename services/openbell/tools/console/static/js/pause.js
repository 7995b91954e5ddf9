// A pause: the countdown, the imbalance, and the curves that set the price.

import { $, setText } from "./dom.js";
import { price, shares } from "./format.js";
import { axis, colour, dollars, paint, plot, stepped } from "./plot.js";

const TITLES = {
  volatility_guard: "The volatility guard has paused trading",
  cross_market: "Trading is paused on every market",
  regulatory: "Display Only Period after a halt",
  luld: "Limit Up-Limit Down has paused trading",
  market_wide: "A circuit breaker has paused the market",
};
const MAX_DISTANCE = 0.12; // As a fraction of the price. A stub quote beyond it would flatten the curves.
let crossPrice = 0, paired = 0;

function drawCross(chart) {
  if (!crossPrice) return;
  paint(chart, (ctx, box, ratio) => {
    const x = chart.valToPos(crossPrice / 1e4, "x", true);
    const onLeft = x > box.left + box.width / 2;
    ctx.fillStyle = colour("ink");
    ctx.fillRect(x, box.top, ratio, box.height);
    ctx.textAlign = onLeft ? "right" : "left";
    const y = chart.valToPos(paired, "y", true);
    ctx.beginPath();
    ctx.arc(x, y, 4 * ratio, 0, 2 * Math.PI);
    ctx.fill();
    ctx.textBaseline = "bottom";
    ctx.fillText(`${shares(paired)} at $${price(crossPrice)}`, x + (onLeft ? -8 : 8) * ratio, y - 2 * ratio);
  });
}

const curve = (name, align, dash) => ({
  stroke: () => colour(name), fill: () => colour(`${name}-fill`), width: 2, dash, paths: stepped(align), points: { show: false },
});
const curves = plot($("curves"), {
  scales: { x: { time: false }, y: { range: (_, _low, high) => [0, Math.max(high, paired, 100) * 1.2] } },
  axes: [axis({ size: 28, space: 70, values: dollars }), axis({ side: 1, size: 62 })],
  series: [{}, curve("bid", -1), curve("ask", 1, [6, 3])],
  hooks: { draw: [drawCross] },
});

function showCurves({ bids, asks, last, prior_close }) {
  const centre = crossPrice || last || prior_close;
  const near = [...bids, ...asks].map(([at]) => at).filter((at) => Math.abs(at - centre) <= centre * MAX_DISTANCE);
  const [low, high] = [Math.min(centre, ...near), Math.max(centre, ...near)];
  const margin = Math.max((high - low) * 0.08, centre * 0.002);
  const prices = [...new Set([low - margin, ...near, high + margin])].sort((a, b) => a - b);
  const total = (levels, willing) => levels.reduce((sum, [at, size]) => sum + (willing(at) ? size : 0), 0);
  curves.setData([
    prices.map((at) => at / 1e4),
    prices.map((each) => total(bids, (at) => at >= each)),
    prices.map((each) => total(asks, (at) => at <= each)),
  ]);
}

function countdown({ reason, due }, collars, now) {
  if (!due) return reason === "market_wide" ? "Until the next open" : "Until resumed";
  if (collars?.any_second) return "May reopen at any second";
  const left = Math.max(Math.ceil((due - now) / 1000), 0);
  return `${collars ? "May reopen" : "Reopens"} in ${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
}

export function showPause({ board: view, now }) {
  const stopped = view.state !== "trading";
  $("pause").hidden = !stopped;
  $("market").classList.toggle("pausing", stopped);
  if (!stopped) return;
  const { reason, start, due } = view.pauses.at(-1);
  const { collars } = view;
  setText($("pause-title"), due ? TITLES[reason] : "Trading is halted");
  setText($("countdown"), countdown({ reason, due }, collars, now));
  $("collars").hidden = $("collars-title").hidden = !collars;
  if (collars) setText($("collars"), `$${price(collars.lower)} to $${price(collars.upper)}`);
  $("progress").hidden = !due;
  if (due) $("progress").value = (now - start) / Math.max(due - start, 1);

  const indicator = view.indicator;
  crossPrice = indicator?.price ?? 0;
  paired = indicator?.paired ?? 0;
  setText($("cross-price"), crossPrice ? `$${price(crossPrice)}` : indicator ? "Nothing pairs" : "Not yet told");
  setText($("paired"), indicator ? `${shares(indicator.paired)} shares` : "–");
  setText($("imbalance"), indicator?.imbalance ? `${shares(indicator.imbalance)} to ${indicator.side}` : indicator ? "None" : "–");
  showCurves(view);
}
