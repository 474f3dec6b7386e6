// Builds and updates elements. A string only ever becomes a text node, so nothing that the server sends can be markup.

const byId = (id) => document.getElementById(id);

// The attribute `hue` names a colour of the style sheet. A child that is false or null is left out.
function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "hue") element.style.setProperty("--hue", `var(--${value})`);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== false && child !== null));
  return element;
}

const html = (tag, attributes = {}, ...children) => furnish(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Touches only what differs, so that selected text and a screen reader's place survive each poll.
function fill(parent, ...children) {
  const patch = (old, wanted) => {
    const nodes = [...wanted.childNodes];
    while (old.childNodes.length > nodes.length) old.lastChild.remove();
    nodes.forEach((node, index) => {
      const present = old.childNodes[index];
      if (!present) old.append(node);
      else if (present.cloneNode().isEqualNode(node.cloneNode())) patch(present, node);
      else present.replaceWith(node);
    });
  };
  patch(parent, html("div", {}, children));
}

const badge = (level, text) => html("span", {class: `badge ${level}`}, text);
const swatch = (hue) => html("span", {class: "swatch", hue});
const note = (text) => html("p", {class: "note"}, text);
const emptyState = (text) => html("p", {class: "empty"}, text);
const bar = (share, label) => html("progress", {value: share, "aria-label": label});

// Each row is [name, ...contents], or false.
function facts(...rows) {
  return html("dl", {class: "facts"}, rows.filter(Boolean).map(([name, ...contents]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, contents))));
}

function table(titles, rows) {
  return html("table", {},
    html("thead", {}, html("tr", {}, titles.map((title) => html("th", {scope: "col"}, title)))),
    html("tbody", {}, rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))))));
}

// Makes a group of buttons a choice of one. Returns a function that gives the value of the chosen one.
function choice(group, onChange) {
  const buttons = [...group.children];
  for (const button of buttons) {
    button.addEventListener("click", () => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === button);
      onChange();
    });
  }
  return () => group.querySelector("[aria-pressed=true]").value;
}

// Calls `onPoint` with the pointer's place in the element, and with null when it leaves.
function followPointer(element, onPoint) {
  const report = (event) => {
    const box = element.getBoundingClientRect();
    onPoint({x: event.clientX - box.left, y: event.clientY - box.top});
  };
  element.addEventListener("pointerdown", report);
  element.addEventListener("pointermove", report);
  element.addEventListener("pointerleave", () => onPoint(null));
}
