// Builds elements. Users' text only ever goes into text nodes and attributes.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a selection in it lasts. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Gives `parent` these children, unless it has equal ones. */
export function setChildren(parent, children) {
  const old = parent.childNodes;
  const isSame = old.length === children.length && children.every((child, at) => child.isEqualNode(old[at]));
  if (!isSame) parent.replaceChildren(...children);
}

/** A list of rows that keeps its focus and its scrolling when it is filled again. */
export class Rows {
  static PAGE = 50;

  constructor(container) {
    this.container = container;
    this.limit = Rows.PAGE;
    this.nodes = new Map();
  }

  /** `describe` turns an item into `{key, title, tags, detail, figure, under, level, href, isChosen, choose}`. */
  fill(items, describe) {
    const focused = document.activeElement;
    const scrolled = this.container.scrollTop;
    const old = this.nodes;
    this.nodes = new Map();
    for (const item of items.slice(0, this.limit)) {
      const row = describe(item);
      const node = old.get(row.key) ?? element(row.href ? "a" : "button", "row");
      showRow(node, row);
      this.nodes.set(row.key, node);
    }
    const nodes = [...this.nodes.values()];
    if (items.length > this.limit) nodes.push(this.moreButton(items, describe));
    const present = this.container.children;
    if (nodes.length === present.length && nodes.every((node, at) => node === present[at])) return;
    const hadFocus = this.container.contains(focused);
    this.container.replaceChildren(...nodes);
    this.container.scrollTop = scrolled;
    if (hadFocus) (focused.isConnected ? focused : nodes[0])?.focus({ preventScroll: true });
  }

  moreButton(items, describe) {
    this.more ??= element("button", "row more");
    setText(this.more, `Show more of the other ${(items.length - this.limit).toLocaleString("en")}`);
    this.more.onclick = () => {
      const firstNew = this.limit;
      this.limit += Rows.PAGE;
      this.fill(items, describe);
      this.container.children[firstNew].focus();
    };
    return this.more;
  }
}

function showRow(node, row) {
  const tags = (row.tags ?? []).flatMap((tag) => [" ", element("span", "tag", tag)]);
  const parts = [
    element("span", "what", element("b", "", row.title), ...tags, element("span", "quiet", row.detail ?? "")),
    element("span", "figure", element("b", "", row.figure), element("span", "quiet", row.under ?? "")),
  ];
  if (row.level !== undefined) parts.unshift(element("span", `dot level-${row.level}`));
  setChildren(node, parts);
  if (row.href) node.href = row.href;
  node.setAttribute("aria-current", Boolean(row.isChosen));
  node.onclick = (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    row.choose();
  };
}
