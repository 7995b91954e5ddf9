// The WebSocket to the console's server. It reconnects by itself.
// A request has a number, `n`, that its answer repeats. The server also pushes two kinds of
// message: `market`, whose `board` is the symbol in view, and `seat`, which is the logged-in user
// with their orders. Keep these keys: a page stays open while the server is upgraded.

const RETRY_MS = 700;
const SILENCE_MS = 6000;
const waiting = new Map();
let socket, watchdog, count = 0;

export function connect(on) {
  const current = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/live`));
  const lost = () => {
    clearTimeout(watchdog);
    current.onclose = current.onmessage = current.onopen = null;
    current.close();
    for (const { reject } of waiting.values()) {
      reject(new Error("the connection was lost. The request may or may not have arrived"));
    }
    waiting.clear();
    on.lost();
    setTimeout(() => connect(on), RETRY_MS);
  };
  const resetWatchdog = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lost, SILENCE_MS);
  };
  resetWatchdog();
  current.onopen = on.open;
  current.onclose = lost;
  current.onmessage = ({ data }) => {
    resetWatchdog();
    const message = JSON.parse(data);
    if ("market" in message) return on.market(message.market);
    if ("seat" in message) return on.session(message.seat);
    const request = waiting.get(message.n);
    waiting.delete(message.n);
    if (message.error) request?.reject(Object.assign(new Error(message.error), { final: message.final }));
    else request?.resolve(message);
  };
}

export function send(action, fields = {}) {
  return new Promise((resolve, reject) => {
    if (socket.readyState !== WebSocket.OPEN) return reject(new Error("not connected, so nothing was sent"));
    waiting.set(++count, { resolve, reject });
    socket.send(JSON.stringify({ ...fields, do: action, n: count }));
  });
}
