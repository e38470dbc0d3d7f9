// The dialogs that correct what is stored. `change(name, body)` sends one, for the file as `view` shows it.
import { ask, input, labelled, nameBox } from "./page.js";
import { signed } from "./entry.js";
import { sightName } from "./show.js";

const KEPT = "The file keeps the old value, as a comment on its line.";
const figure = (/** @type {string} */ name, /** @type {string} */ value) => signed(input(name, value, { inputMode: "decimal" }));

/** @param {Field.View} view @param {number} line @param {Field.Change} change */
export function correctPointing(view, line, change) {
  const pointing = view.observations.find((each) => each.line === line)?.pointing;
  const rows = view.observations.filter((each) => each.pointing === pointing);
  const lines = rows.filter((each, i) => each.line !== rows[i - 1]?.line); // a vector has three rows
  const ht = rows.find((each) => each.ht !== null)?.ht;
  // A keypad cannot type the gaps of a vector, or the dashes of degrees, minutes and seconds.
  const box = (/** @type {string} */ name, /** @type {string} */ typed) => (/\d[- :°]/.test(typed) ? input(name, typed) : figure(name, typed));
  ask({
    title: `Correct ${sightName(rows[0])}`,
    help: KEPT,
    fields: [
      nameBox("Target", "target", rows[0].points.at(-1) ?? ""),
      ...lines.map((each) => labelled(each.kind.startsWith("vector") ? "vector" : each.kind, box(`${each.line}`, each.typed ?? ""))),
      ht && labelled("Target height", figure("ht", ht)),
    ],
    save: ({ target, ht: height, ...values }) => change("correct", { target, values, ht: height === ht ? null : height }),
  });
}

/** @param {Field.Position} position @param {Field.Change} change */
export function correctSetup(position, change) {
  ask({
    title: `Correct the set-up on ${position.name}`,
    help: `This holds for every reading of the set-up. ${KEPT}`,
    fields: [nameBox("Station", "name", position.name), labelled("Instrument height", figure("hi", position.hi))],
    save: (typed) => change("correct-station", typed),
  });
}

/** @param {string} old @param {Field.Change} change */
export function rename(old, change) {
  ask({
    title: `Rename ${old}`,
    help: `With the name of another point, the two become one. ${KEPT}`,
    fields: [nameBox("New name", "new", old)],
    action: "Rename",
    save: (typed) => change("rename", { old, ...typed }),
  });
}
