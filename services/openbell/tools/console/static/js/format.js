// Prices come in $0.0001, and times in milliseconds on the exchange's wall clock.

export const shares = (size) => size.toLocaleString("en-US");
export const price = (units) => (units / 1e4).toFixed(units % 100 ? 4 : 2);
export const limit = (units) => (units ? price(units) : "market");
export const day = (time) => new Date(time).toISOString().slice(0, 10);
export const clock = (time) => new Date(time).toISOString().slice(11, 19);
export const exactClock = (time) => new Date(time).toISOString().slice(11, 23);
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const arrow = (move) => (move > 0 ? "▲" : move < 0 ? "▼" : "");
export const moveClass = (move) => (move > 0 ? "buy" : move < 0 ? "sell" : "");
export const STATES = { trading: "● Trading", paused: "‖ Paused", halted: "■ Halted" };

export function change({ last, prior_close }) {
  if (!last || !prior_close) return ["", ""];
  const move = last - prior_close;
  return [`${arrow(move)} ${Math.abs((100 * move) / prior_close).toFixed(2)}%`, moveClass(move)];
}
