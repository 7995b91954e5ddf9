// The WebSocket to the console's server. It reconnects by itself.

const RETRY_MS = 700;
const SILENCE_MS = 6000;
const waiting = new Map();
let socket, watchdog, count = 0;

export function connect(on) {
  const mine = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/live`));
  const lost = () => {
    clearTimeout(watchdog);
    mine.onclose = mine.onmessage = mine.onopen = null;
    mine.close();
    for (const { reject } of waiting.values()) {
      reject(new Error("the connection was lost. The request may or may not have arrived"));
    }
    waiting.clear();
    on.lost();
    setTimeout(() => connect(on), RETRY_MS);
  };
  const heard = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lost, SILENCE_MS);
  };
  heard();
  mine.onopen = on.open;
  mine.onclose = lost;
  mine.onmessage = ({ data }) => {
    heard();
    const message = JSON.parse(data);
    if ("market" in message) return on.market(message.market);
    if ("seat" in message) return on.seat(message.seat);
    const asker = waiting.get(message.n);
    waiting.delete(message.n);
    if (message.error) asker?.reject(Object.assign(new Error(message.error), { final: message.final }));
    else asker?.resolve(message);
  };
}

export function ask(action, fields = {}) {
  return new Promise((resolve, reject) => {
    if (socket.readyState !== WebSocket.OPEN) return reject(new Error("not connected, so nothing was sent"));
    waiting.set(++count, { resolve, reject });
    socket.send(JSON.stringify({ ...fields, do: action, n: count }));
  });
}
