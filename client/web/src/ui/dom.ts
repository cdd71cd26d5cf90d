// Text only ever enters the page as text. The page's policy forbids the other ways.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = "",
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function button(className: string, onClick: () => void, ...children: (Node | string)[]): HTMLButtonElement {
  const made = element("button", className, ...children);
  made.addEventListener("click", onClick);
  return made;
}

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page lacks #${id}.`);
  return found;
}

/** Leaves equal text alone, so that a selection in it stays. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

export interface Row<Item> {
  root: HTMLElement;
  update(item: Item): void;
}

/** A list whose rows stay while their items do, so that neither a click nor the focus is lost to an update. */
export class Rows<Item> {
  private rows = new Map<unknown, Row<Item>>();

  constructor(
    private readonly parent: HTMLElement,
    private readonly keyOf: (item: Item) => unknown,
    private readonly makeRow: (item: Item) => Row<Item>,
  ) {}

  update(items: Item[]): void {
    const keys = new Set(items.map(this.keyOf));
    for (const [key, row] of this.rows) if (!keys.has(key) && this.rows.delete(key)) row.root.remove();
    for (const [index, item] of items.entries()) {
      const row = this.rows.get(this.keyOf(item)) ?? this.makeRow(item);
      this.rows.set(this.keyOf(item), row);
      const present = this.parent.children.item(index);
      if (present !== row.root) this.parent.insertBefore(row.root, present);
      row.update(item);
    }
  }
}
