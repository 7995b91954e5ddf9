// The page's frame: the views, the theme, and whether what is shown is current.

import { $, put } from "./dom.js";
import { clock, day, words } from "./format.js";
import { connect } from "./link.js";
import { logInAgain, takeKey } from "./login.js";
import { showMarket, watch } from "./market.js";
import { labelTicket, showOrders } from "./orders.js";
import { openScenarios } from "./scenarios.js";

const QUIET_SECONDS = 10;
let seat = null, everLive = false;

function showStatus(problem, quiet) {
  const label = problem ? (everLive ? "▲ Stale" : "○ Connecting") : quiet ? "● Connected, no news" : "● Live";
  put($("status"), label, problem ? "badge" : "badge good");
  const ordersLost = seat && !seat.connected ? "Your orders are stale: the gateway is not answering." : "";
  const warning = problem ? (everLive ? `What you see is stale: ${problem}.` : "") : ordersLost;
  put($("stale"), warning && `${warning} Reconnecting…`);
  $("stale").hidden = !warning;
  document.body.classList.toggle("stale", Boolean(problem));
}

function showSeat(latest) {
  seat = latest;
  put($("who"), seat ? `${seat.user} · ${seat.operator ? "operator" : seat.firm}` : "");
  $("log-in").hidden = Boolean(seat);
  $("log-out").hidden = $("who").hidden = !seat;
  $("operator").hidden = !seat?.operator;
  showOrders(seat);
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
  put($("theme"), theme === "dark" ? "Light" : "Dark");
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
showSeat(null);
connect({
  open() {
    watch();
    logInAgain();
  },
  market(market) {
    everLive ||= market.live;
    showStatus(market.live ? "" : "the exchange's feed is not answering", market.quiet >= QUIET_SECONDS);
    if (market.time) put($("clock"), `${day(market.time)} ${clock(market.time)} ET · ${words(market.board.session)}`);
    showMarket(market);
    labelTicket();
  },
  seat: showSeat,
  lost() {
    showSeat(null);
    showStatus("the console is not answering");
  },
});
