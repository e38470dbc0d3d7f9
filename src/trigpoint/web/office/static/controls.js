// Small pieces that several steps use.
import { element } from "./page.js";

const TYPING_MS = 250;
/** @type {[key: string, title: string, words: Record<string, string>][]} */
export const UNITS = [
  ["angles", "Angles", { gon: "gon", deg: "decimal degrees", dms: "degrees, minutes, seconds", "dd.mmss": "packed dd.mmss" }],
  ["lengths", "Lengths", { m: "metres", ft: "international feet", usft: "US survey feet" }],
  ["axes", "Order of coordinates", { en: "east, north", ne: "north, east" }],
];
export const ROLES = { fixed: "fixed", weighted: "weighted", new: "new", datum: "datum", ignored: "left out" };

/** A value that is none of the choices, as one typed in an editor may be, is added to them. @param {HTMLSelectElement} box @param {string} value */
export function setChoice(box, value) {
  if (![...box.options].some((option) => option.value === value)) box.append(element("option", { value }, value));
  box.value = value;
}

/** @param {Choices} choices @param {string} value @param {Partial<HTMLSelectElement>} properties */
export function select(choices, value, properties = {}) {
  const pairs = Array.isArray(choices) ? choices : Object.entries(choices);
  const box = element("select", properties, ...pairs.map(([each, text]) => element("option", { value: each }, text)));
  setChoice(box, value);
  return box;
}

export function afterTyping(/** @type {() => void} */ action) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, TYPING_MS);
  };
}

// The server's own pictures, in which it has escaped every name.
export const picture = (/** @type {string} */ markup) => new DOMParser().parseFromString(markup, "image/svg+xml").documentElement;
