// The browser's half of panels.py: it shows the server's HTML, and reports each edit.

const TYPING_PAUSE = 250; // milliseconds
const MOVES_IN_A_LIST = /^(Arrow(Up|Down|Left|Right)|Home|End|Page(Up|Down)|\S)$/;

export default function ({ data, parentElement, setStateValue }) {
  const root = (parentElement.panel ??= mounted(parentElement));
  root.count = Math.max(root.count, data.done);
  root.pending = root.pending.filter(([number]) => number > data.done);
  root.send = () => setStateValue("edits", root.pending);
  const template = document.createElement("template");
  template.innerHTML = data.html;
  morph(root, template.content);
  for (const control of root.querySelectorAll("input, select")) {
    if (!control.typing && !root.pending.some(([, name]) => name === control.name)) reset(control);
  }
}

function mounted(parent) {
  const root = parent.appendChild(document.createElement("div"));
  Object.assign(root, { count: 0, pending: [] });
  // An edit is sent again until the server has seen it: requests may be merged on the way.
  const edit = (control) => {
    control.typing = false;
    const value = String(control.type === "checkbox" ? control.checked : control.value);
    root.pending = [...root.pending, [++root.count, control.name, value]];
    root.send();
  };
  root.addEventListener("click", ({ target }) => target.matches("button") && edit(target));
  root.addEventListener("change", ({ target }) => target.reportValidity() && edit(target));
  root.addEventListener("input", ({ target }) => {
    target.typing = true;
    if (target.type !== "search") return;
    clearTimeout(target.pause);
    target.pause = setTimeout(edit, TYPING_PAUSE, target);
  });
  root.addEventListener("focusout", ({ target }) => (target.typing = false));
  // In a closed list each of these keys would choose an option on the way to the one that is meant.
  root.addEventListener("keydown", (event) => {
    const { target, key, ctrlKey, metaKey, altKey } = event;
    if (!target.matches("select") || !target.showPicker || ctrlKey || metaKey || altKey) return;
    if (!MOVES_IN_A_LIST.test(key)) return;
    event.preventDefault();
    target.showPicker();
  });
  return root;
}

/** Changes only what differs, so that the focus, an open list and half-typed text stay. */
function morph(old, fresh) {
  const parts = [...fresh.childNodes];
  parts.forEach((part, place) => {
    const node = old.childNodes[place];
    if (!node) return old.append(part);
    if (node.isEqualNode(part)) return;
    if (!part.tagName || node.tagName !== part.tagName || node.name !== part.name) {
      return node.replaceWith(part);
    }
    for (const name of node.getAttributeNames()) {
      if (!part.hasAttribute(name)) node.removeAttribute(name);
    }
    for (const { name, value } of part.attributes) node.setAttribute(name, value);
    morph(node, part);
  });
  while (old.childNodes.length > parts.length) old.lastChild.remove();
}

/** The workspace has the last word, also on a value that it refused. */
function reset(control) {
  if (control.type === "checkbox") control.checked = control.defaultChecked;
  else {
    const value = control.defaultValue ?? control.querySelector("[selected]").value;
    if (control.value !== value) control.value = value;
  }
}
