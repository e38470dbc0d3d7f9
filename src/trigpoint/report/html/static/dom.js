// What the report and both pages use. Users' text goes in as text, never as markup.

/** @type {<Tag extends keyof Tags>(tag: Tag, properties?: Partial<Tags[Tag]>, ...children: Child[]) => Tags[Tag]} */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flatMap((child) => child || []));
  return made;
}

/** @param {Child | Child[]} content @param {() => unknown} onclick @param {Partial<HTMLButtonElement>} [properties] */
export const button = (content, onclick, properties) => element("button", { type: "button", onclick, ...properties }, ...[content].flat());

/** @type {<Tag extends keyof Shapes>(tag: Tag, attributes: Record<string, string | number>, ...content: (Node | string)[]) => Shapes[Tag]} */
export function shape(tag, attributes, ...content) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  made.append(...content);
  return made;
}

/** An element that the page is written with. @param {ParentNode} parent @param {string} selector */
export const within = (parent, selector) => /** @type {HTMLElement} */ (parent.querySelector(selector));

/** Gives a number the marks of the report's language. @param {string} english @param {Words} words */
export const marked = (english, words) => english.replace(/[.,]/g, (mark) => (mark === "." ? words.decimalMark : words.groupMark));

export const shortened = (/** @type {string} */ name, /** @type {number} */ most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name);

// The largest of 1, 2, 5, 10, 20 and so on, or their fractions, that does not exceed the value.
export function roundDown(/** @type {number} */ value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}
