// DOM helpers. Nothing is ever parsed as HTML, so a user's text cannot inject markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Writing the same text again would make a screen reader repeat it.
export function setText(node, text, className) {
  if (node.textContent !== text) node.textContent = text;
  if (className !== undefined) node.className = className;
}

// Makes `parent` have one child for each item. Nodes are reused by key, so they keep the focus.
export function syncChildren(parent, items, keyOf, make, fill) {
  const keys = new Set(items.map(keyOf));
  for (const node of [...parent.children]) if (!keys.has(node.dataset.key)) node.remove();
  const nodes = new Map([...parent.children].map((node) => [node.dataset.key, node]));
  items.forEach((item, index) => {
    const node = nodes.get(keyOf(item)) ?? make(item);
    node.dataset.key = keyOf(item);
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
    fill(node, item);
  });
}

// Shows in `node` how a request went. Resolves to its answer, or to null if it failed.
export async function showOutcome(node, request) {
  setText(node, "");
  try {
    const answer = await request;
    setText(node, answer.said ?? "", "said");
    return answer;
  } catch ({ message }) {
    setText(node, `✕ ${message[0].toUpperCase()}${message.slice(1)}`, "said bad");
    return null;
  }
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle(Object.fromEntries(new FormData(form)));
  });
}
