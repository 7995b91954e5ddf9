// The shipped scenarios, one step at a time.

import { $, el, setText } from "./dom.js";
import { STATES, exactClock } from "./format.js";
import { ladder } from "./ladder.js";

const FIRST = "guard-stops-a-sweep";
let steps = [], at = 0;

async function get(path) {
  try {
    return await (await fetch(path)).json();
  } catch {
    setText($("step-count"), "✕ The console did not answer. Choose the scenario again.");
    return null;
  }
}

function book(each) {
  const state = el("span", each.state === "trading" ? "badge good" : "badge", STATES[each.state]);
  const head = el("thead", "", el("tr", "", ...["Bid", "Price", "Offer"].map((name) => el("th", "", name))));
  return [
    el("div", "head", el("h2", "", `${each.symbol}'s resting orders`), state),
    el("table", "ladder", head, el("tbody", "", ...ladder(each))),
  ];
}

function show(index) {
  if (!steps.length) return;
  at = Math.max(0, Math.min(index, steps.length - 1));
  const item = ({ time, step, lines }) =>
    el("li", "", el("code", "", `${exactClock(time)}  ${step}`), ...lines.map((line) => el("p", "", line)));
  $("narration").replaceChildren(...steps.slice(0, at + 1).map(item));
  $("narration").lastChild.setAttribute("aria-current", "step");
  $("narration").lastChild.scrollIntoView({ block: "nearest" });
  $("narration-books").replaceChildren(...steps[at].books.flatMap(book));
  setText($("step-count"), `Step ${at + 1} of ${steps.length}`);
  $("back").setAttribute("aria-disabled", at === 0);
  for (const id of ["next", "all"]) $(id).setAttribute("aria-disabled", at === steps.length - 1);
}

async function load() {
  const name = $("scenario").value;
  const played = await get(`/scenarios/${name}`);
  if (!played || name !== $("scenario").value) return;
  steps = played;
  show(0);
}

export async function openScenarios() {
  if (steps.length) return;
  const subjects = await get("/scenarios");
  if (!subjects) return;
  const group = ([label, titles]) =>
    Object.assign(el("optgroup", "", ...Object.entries(titles).map(([name, title]) => new Option(title, name))), { label });
  $("scenario").replaceChildren(...Object.entries(subjects).map(group));
  $("scenario").value = FIRST;
  await load();
}

$("scenario").onchange = load;
$("back").onclick = () => show(at - 1);
$("next").onclick = () => show(at + 1);
$("all").onclick = () => show(steps.length);
