// The price chart, with the band and the pauses.

import { $ } from "./dom.js";
import { clock } from "./format.js";
import { axis, colour, dollars, paint, plot, stepped } from "./plot.js";

const MAX_POINTS = 20000;
const MIN_SPAN_MS = 20000;
const STEPS_MS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600].map((s) => s * 1000);
let points = [], pauses = [], now = 0, span = [0, 1], anchor = 1;

function drawPauses(chart) {
  paint(chart, (ctx, box, ratio) => {
    for (const pause of pauses) {
      const left = Math.max(chart.valToPos(pause.start, "x", true), box.left);
      const right = chart.valToPos(pause.end ?? Math.max(pause.due ?? span[1], now), "x", true);
      if (right <= left) continue;
      ctx.save();
      ctx.beginPath();
      ctx.rect(left, box.top, right - left, box.height);
      ctx.clip();
      ctx.fillStyle = ctx.strokeStyle = colour("warn-fill");
      ctx.lineWidth = 2 * ratio;
      ctx.fill();
      ctx.beginPath();
      for (let x = left; x < right + box.height; x += 12 * ratio) {
        ctx.moveTo(x, box.top);
        ctx.lineTo(x - box.height, box.top + box.height);
      }
      ctx.stroke();
      ctx.fillStyle = colour("warn");
      ctx.fillText(pause.state === "halted" ? "Halted" : "Paused", left + 7 * ratio, box.top + 7 * ratio);
      ctx.restore();
    }
  });
}

function drawEmpty(chart) {
  if (points.length) return;
  paint(chart, (ctx, box) => {
    Object.assign(ctx, { fillStyle: colour("muted"), textAlign: "center" });
    ctx.fillText("No trades seen yet", box.left + box.width / 2, box.top + box.height * 0.42);
  });
}

function priceRange(_, low, high) {
  [low, high] = [low ?? anchor, high ?? anchor];
  const margin = Math.max((high - low) * 0.08, high * 0.002);
  return [low - margin, high + margin];
}

const edge = () => ({ stroke: () => colour("muted"), dash: [5, 4], width: 1, paths: stepped(1), points: { show: false } });
const chart = plot($("chart"), {
  scales: { x: { time: false, range: () => span }, y: { range: priceRange } },
  axes: [
    axis({ incrs: STEPS_MS, space: 85, size: 28, values: (_, ticks) => ticks.map(clock) }),
    axis({ side: 1, size: 62, values: dollars }),
  ],
  series: [{}, { stroke: () => colour("accent"), width: 2, paths: stepped(1), points: { show: false } }, edge(), edge()],
  bands: [{ series: [3, 2], fill: () => colour("accent-fill") }],
  hooks: { drawAxes: [drawPauses], draw: [drawEmpty] },
});

export function showChart(market) {
  const view = market.board;
  points = (market.fresh ? view.points : points.concat(view.points)).slice(-MAX_POINTS);
  ({ pauses } = view);
  now = Math.max(market.now, points.at(-1)?.[0] ?? 0);
  anchor = (view.last || view.prior_close) / 1e4 || 1;

  const start = Math.max(now - $("span").value * 1000, points[0]?.[0] ?? now);
  const ongoing = pauses.at(-1)?.end === null ? pauses.at(-1) : null;
  const width = Math.max(now - start, MIN_SPAN_MS);
  span = [start, Math.max(start + width * 1.03, Math.min(ongoing?.due ?? 0, now + Math.max(width, 60000)))];

  const shown = points.slice(Math.max(points.findLastIndex(([time]) => time < start), 0));
  if (shown.length) shown.push([now, shown.at(-1)[1], ...(view.band ?? [null, null])]);
  const column = (index) => shown.map((point) => (point[index] === null ? null : point[index] / 1e4));
  chart.setData([shown.map(([time]) => time), column(1), column(2), column(3)]);
}
