// Building the page. Text only ever goes in as text.

export const $ = (id) => document.getElementById(id);

export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Writing the same text again would make a screen reader repeat it.
export function put(node, text, className) {
  if (node.textContent !== text) node.textContent = text;
  if (className !== undefined) node.className = className;
}

// Keeps each key's node in place, so that the keyboard's focus outlasts an update.
export function sync(parent, items, keyOf, make, fill) {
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
export async function report(node, request) {
  put(node, "");
  try {
    const answer = await request;
    put(node, answer.said ?? "", "said");
    return answer;
  } catch ({ message }) {
    put(node, `✕ ${message[0].toUpperCase()}${message.slice(1)}`, "said bad");
    return null;
  }
}

export function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle(Object.fromEntries(new FormData(form)));
  });
}
