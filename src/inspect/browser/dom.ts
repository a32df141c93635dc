/** Strings become text nodes. Nothing on the page is ever parsed as markup. */
export type Child = Node | string;

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

export function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** Leaves an element that would not change alone, and with it the reader's selection. */
export function fill(id: string, ...children: Child[]): void {
  const target = byId(id);
  const draft = target.cloneNode() as HTMLElement;
  draft.append(...children);
  if (!draft.isEqualNode(target)) target.replaceChildren(...draft.childNodes);
}

/** Text between backticks is code. */
export function withCode(text: string): Child[] {
  return text.split('`').map((part, i) => (i % 2 === 1 ? element('code', '', part) : part));
}

/** A narrow screen shows each label in place of the table's head. */
export function cellsOf(figures: Record<string, string>): HTMLElement[] {
  return Object.entries(figures).map(([label, text]) => {
    const cell = element('td', '', text);
    cell.dataset.label = label;
    return cell;
  });
}
