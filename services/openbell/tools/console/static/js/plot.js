// What the two charts share.

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
export const stepped = (align) => uPlot.paths.stepped({ align });
export const dollars = (_, ticks, _axis, _space, step) => ticks.map((tick) => tick.toFixed(step < 0.01 ? 4 : 2));

export function axis(more) {
  const line = { stroke: () => colour("line"), width: 1 };
  return { stroke: () => colour("muted"), grid: line, ticks: { show: false }, font: "12px system-ui", ...more };
}

export function plot(node, options) {
  const size = () => ({ width: node.clientWidth || 300, height: node.clientHeight || 150 });
  const common = { legend: { show: false }, cursor: { show: false }, padding: [10, 4, 0, 30] };
  const chart = new uPlot({ ...size(), ...common, ...options }, options.series.map(() => []), node);
  new ResizeObserver(() => chart.setSize(size())).observe(node);
  return chart;
}

// Draws inside the plot's frame, in the canvas's own pixels.
export function paint(chart, draw) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.setLineDash([]);
  Object.assign(ctx, { font: `600 ${12 * devicePixelRatio}px system-ui`, textAlign: "left", textBaseline: "top" });
  draw(ctx, bbox, devicePixelRatio);
  ctx.restore();
}
