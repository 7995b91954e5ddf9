// Logging in, and again after each reconnection. A password is kept only in memory.

import { $, onSubmit, showOutcome } from "./dom.js";
import { send } from "./socket.js";
import { offerCrash } from "./operator.js";

const RETRY_MS = 1000;
let credentials = sessionStorage.getItem("key") && { key: sessionStorage.getItem("key") };
let retry;

// Moves a login link's key from the address bar to this tab's storage. Returns whether it had one.
export function takeKey() {
  const key = new URLSearchParams(location.hash.slice(1)).get("key");
  if (!key) return false;
  history.replaceState(null, "", "/");
  sessionStorage.setItem("key", key);
  credentials = { key };
  return true;
}

function forget() {
  clearTimeout(retry);
  credentials = null;
  sessionStorage.removeItem("key");
}

export async function logInAgain() {
  clearTimeout(retry);
  if (!credentials) return;
  try {
    offerCrash((await send("login", credentials)).demo);
  } catch (error) {
    if (!error.final) return void (retry = setTimeout(logInAgain, RETRY_MS));
    forget();
    $("login").showModal();
    showOutcome($("login-said"), Promise.reject(error));
  }
}

onSubmit($("login-form"), async (fields) => {
  forget();
  const answer = await showOutcome($("login-said"), send("login", fields));
  if (!answer) return;
  credentials = fields;
  offerCrash(answer.demo);
  $("login-form").reset();
  $("login").close();
});
$("log-in").onclick = () => $("login").showModal();
$("log-out").onclick = () => {
  forget();
  send("logout").catch(() => {}); // A lost connection has logged out already.
};
