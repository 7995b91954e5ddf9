// An operator's controls. Each acts on the symbol in view.

import { $, onSubmit, setText, showOutcome } from "./dom.js";
import { ladder } from "./ladder.js";
import { send } from "./socket.js";
import { symbol } from "./market.js";

const act = (action, fields) => showOutcome($("operator-said"), send(action, { symbol: symbol(), ...fields }));

export function offerCrash(demo) {
  $("crash").disabled = !demo;
  setText($("crash-note"), demo ? "" : "It needs the traders of openbell up --demo.");
}

for (const action of ["halt", "resume", "crash"]) $(action).onclick = () => act(action);
for (const button of $("operator").querySelectorAll("[data-speed], [data-seconds]")) {
  button.onclick = () => act(button.dataset.speed ? "speed" : "advance", { ...button.dataset });
}
onSubmit($("move"), (fields) => act("advance", fields));
$("whole-book").onclick = async () => {
  const book = await act("whole_book");
  if (!book) return;
  setText($("whole-title"), `${symbol()}'s whole book`);
  $("whole-rows").replaceChildren(...ladder(book));
  $("whole").showModal();
};
