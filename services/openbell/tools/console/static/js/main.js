// The page's frame: the views, the theme, and whether what is shown is current.

import { $, setText } from "./dom.js";
import { clock, day, words } from "./format.js";
import { connect } from "./socket.js";
import { logInAgain, takeKey } from "./login.js";
import { showMarket, watch } from "./market.js";
import { labelTicket, showOrders } from "./orders.js";
import { openScenarios } from "./scenarios.js";

const QUIET_SECONDS = 10;
let session = null, everLive = false;

function showStatus(problem, quiet) {
  const label = problem ? (everLive ? "▲ Stale" : "○ Connecting") : quiet ? "● Connected, no news" : "● Live";
  setText($("status"), label, problem ? "badge" : "badge good");
  const ordersLost = session && !session.connected ? "Your orders are stale: the gateway is not answering." : "";
  const warning = problem ? (everLive ? `What you see is stale: ${problem}.` : "") : ordersLost;
  setText($("stale"), warning && `${warning} Reconnecting…`);
  $("stale").hidden = !warning;
  document.body.classList.toggle("stale", Boolean(problem));
}

function askForLogin() {
  everLive = false;
  setText($("status"), "○ Not logged in", "badge");
  setText($("stale"), "Log in to see the market.");
  $("stale").hidden = false;
}

function showSession(latest) {
  session = latest;
  setText($("who"), session ? `${session.user} · ${session.operator ? "operator" : session.firm}` : "");
  $("log-in").hidden = Boolean(session);
  $("log-out").hidden = $("who").hidden = !session;
  $("operator").hidden = !session?.operator;
  showOrders(session);
}

function showView() {
  const view = location.hash === "#scenarios" ? "scenarios" : "market";
  for (const name of ["market", "scenarios"]) {
    $(name).hidden = name !== view;
    $(`to-${name}`).setAttribute("aria-current", name === view && "page");
  }
  scrollTo(0, 0);
  if (view === "scenarios") openScenarios();
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
function showTheme() {
  const theme = localStorage.getItem("theme") ?? (prefersDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  setText($("theme"), theme === "dark" ? "Light" : "Dark");
}
prefersDark.onchange = showTheme;
$("theme").onclick = () => {
  localStorage.setItem("theme", $("theme").textContent.toLowerCase());
  showTheme();
};

for (const button of document.querySelectorAll("[data-close]")) button.onclick = () => button.closest("dialog").close();
addEventListener("hashchange", () => {
  if (takeKey()) logInAgain();
  showView();
});

takeKey();
showTheme();
showView();
showSession(null);
connect({
  open() {
    watch();
    logInAgain();
  },
  market(market) {
    everLive ||= market.live;
    showStatus(market.live ? "" : "the exchange's feed is not answering", market.quiet >= QUIET_SECONDS);
    if (market.needs_login) askForLogin();
    if (market.time) setText($("clock"), `${day(market.time)} ${clock(market.time)} ET · ${words(market.board.session)}`);
    showMarket(market);
    labelTicket();
  },
  session: showSession,
  lost() {
    showSession(null);
    showStatus("the console is not answering");
  },
});
