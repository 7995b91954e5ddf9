// Logging in, and again after each reconnection. A password is kept only in memory.

import { $, onSubmit, report } from "./dom.js";
import { ask } from "./link.js";
import { offerCrash } from "./operator.js";

const RETRY_MS = 1000;
let credentials = sessionStorage.getItem("key") && { key: sessionStorage.getItem("key") };
let retry;

// The link's key moves from the address bar to this tab's own storage.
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
    offerCrash((await ask("login", credentials)).demo);
  } catch (error) {
    if (!error.final) return void (retry = setTimeout(logInAgain, RETRY_MS));
    forget();
    $("login").showModal();
    report($("login-said"), Promise.reject(error));
  }
}

onSubmit($("login-form"), async (fields) => {
  forget();
  const answer = await report($("login-said"), ask("login", fields));
  if (!answer) return;
  credentials = fields;
  offerCrash(answer.demo);
  $("login-form").reset();
  $("login").close();
});
$("log-in").onclick = () => $("login").showModal();
$("log-out").onclick = () => {
  forget();
  ask("logout").catch(() => {}); // A lost connection has logged out already.
};
