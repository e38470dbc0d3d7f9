// The dialogs for a point, a sight and a set-up. Each sends only what was changed in it.
import { Refusal, ask, button, element, hint, input, labelled, nameBox, within } from "./page.js";
import { ROLES, select } from "./controls.js";
import { change, inTurn, query, state } from "./talk.js";

const REASONS = ["Wrong target", "Blocked or poor sight", "Instrument disturbed", "Booking error", "Measured again"];
const figure = (/** @type {string} */ name, /** @type {string} */ value, placeholder = "") => input(name, value, { inputMode: "decimal", placeholder });
const row = (/** @type {Child[]} */ ...children) => element("div", { className: "row" }, ...children);
const ifChanged = (/** @type {string | undefined} */ typed, /** @type {string | null} */ old) => (typed === undefined || typed.trim() === old ? null : typed);

// The dialog's change holds for the job as it was when the dialog opened.
/** @type {<Name extends keyof Answers>(name: Name, body: object, open: (details: Answers[Name], send: typeof change) => void) => void} */
function about(name, body, open) {
  inTurn(async () => {
    const { revision } = state.view;
    open(await query(name, body), (action, changes) => change(action, { ...changes, revision }));
  });
}

function reasonBox() {
  return element("div", {}, labelled("Reason, for the report", input("reason", "", {}, "reasons")),
    element("datalist", { id: "reasons" }, ...REASONS.map((each) => element("option", { value: each }))));
}

function needReason(/** @type {string} */ reason) {
  if (!reason.trim()) throw new Refusal("give a reason for switching off: the report lists it.");
}

/** @param {string} name @param {string} title @param {string | null} value */
function heightBox(name, title, value) {
  return value !== null && labelled(`${title} (${state.view.units.lengths})`, figure(name, value, "several"));
}

export const editPoint = (/** @type {string} */ name, wanted = "") => about("about-point", { name }, (point, send) => {
  const { names, small } = state.view.units;
  /** @type {[part: string, title: string, axes: [key: string, label: string, at: number][]][]} */
  const parts = [["plan", "In plan", [["first", names[0], 0], ["second", names[1], 1]]], ["height", "In height", [["height", "height", 2]]]];
  const placed = point.given.some(Boolean);
  const fields = parts.map(([part, title, axes], i) => {
    const role = select(ROLES, wanted && (point.given[2 * i] || (!placed && !i)) ? wanted : point.roles[i], { name: `${part}-role` });
    const sdBox = figure(`${part}-sd`, point.sds[i]), sd = labelled(`sd (${small})`, sdBox);
    const given = row(...axes.map(([key, label, at]) => labelled(label, figure(key, point.given[at]))));
    role.onchange = () => {
      sd.hidden = !["fixed", "weighted"].includes(role.value);
      given.hidden = role.value === "ignored";
      for (const box of given.querySelectorAll("input")) box.placeholder = sd.hidden ? "approximate, optional" : "";
      sdBox.required = role.value === "weighted";
      sdBox.placeholder = role.value === "fixed" ? "optional" : "";
    };
    role.dispatchEvent(new Event("change"));
    return element("fieldset", {}, element("legend", {}, title), row(labelled("Role", role), sd), given);
  });
  ask({
    title: `Point ${name}`,
    fields: [nameBox("Name", "rename", name), ...fields],
    help: "Give it the name of another point to merge the two. Fixed is held, weighted may move by about its sd, and new is computed.",
    save: (typed) => send("point", {
      name, rename: typed.rename,
      ...Object.fromEntries(parts.map(([part, , axes], i) => {
        const role = typed[`${part}-role`], control = ["fixed", "weighted"].includes(role), sd = control ? typed[`${part}-sd`] : "";
        const moved = role !== "ignored" && axes.some(([key, , at]) => ifChanged(typed[key], point.given[at]) !== null);
        const position = moved ? Object.fromEntries(axes.map(([key]) => [key, typed[key]])) : {};
        return [part, moved || role !== point.roles[i] || (control && sd !== point.sds[i]) ? { role, sd, ...position } : null];
      })),
    }),
  });
  if (wanted) fields.flatMap((each) => [...each.querySelectorAll("input")]).find((box) => !box.value && box.checkVisibility())?.focus();
});

export const editSight = (/** @type {number} */ resultRow) => about("about-sight", { row: resultRow }, (sight, send) => {
  const reason = reasonBox();
  const ticks = sight.readings.map((each) => element("input", { type: "checkbox", checked: !each.off }));
  const newlyOff = () => sight.readings.some((each, i) => !each.off && !ticks[i].checked);
  const showReason = () => (reason.hidden = !newlyOff());
  const ticked = (/** @type {number} */ at) => {
    const { group } = sight.readings[at];
    for (const [i, each] of sight.readings.entries()) if (group >= 0 && each.group === group) ticks[i].checked = ticks[at].checked;
    showReason();
  };
  const setAll = (/** @type {boolean} */ checked) => () => {
    for (const tick of ticks) tick.checked = checked;
    if (!showReason()) within(reason, "input").focus();
  };
  const lines = sight.readings.map((each, i) => element("tr", { className: each.chosen ? "chosen" : "", onchange: () => ticked(i) },
    element("td", {}, element("label", { className: "tick" }, ticks[i], each.kind)),
    element("td", {}, each.value), element("td", {}, [each.residual, each.reason].filter(Boolean).join(" · "))));
  showReason();
  ask({
    title: sight.control ? `Observed position of ${sight.station}` : `Sight from ${sight.station} to ${sight.target}`,
    fields: [
      element("div", { className: "readings-box" }, element("table", { className: "readings" }, ...lines)),
      row(button("Switch all off", setAll(false)), button("All on", setAll(true))), reason,
      sight.control ? "" : row(nameBox("Target", "target", sight.target), heightBox("ht", "Target height", sight.ht)),
    ],
    help: `From ${sight.source}, which is not changed. A reading with no tick is left out.`,
    save: (typed) => {
      if (newlyOff()) needReason(typed.reason);
      const off = sight.readings.filter((_, i) => !ticks[i].checked).map((each) => each.row);
      return send("readings", { rows: sight.rows, off, reason: typed.reason, target: typed.target ?? "", ht: ifChanged(typed.ht, sight.ht) });
    },
  });
});

export const editSetup = (/** @type {number} */ number) => about("about-setup", { row: number }, (setup, send) => {
  const reason = reasonBox(), use = element("input", { type: "checkbox", checked: !setup.off });
  use.onchange = () => (reason.hidden = use.checked || setup.off);
  reason.hidden = true;
  ask({
    title: `Set-up on ${setup.station}`,
    fields: [
      element("label", { className: "tick" }, use, `Use its ${setup.rows.length} reading${setup.rows.length > 1 ? "s" : ""}`),
      hint(setup.reason && `It is off: ${setup.reason}`), reason,
      row(nameBox("Station", "station", setup.station), heightBox("hi", "Instrument height", setup.hi)),
    ],
    help: `From ${setup.source}, which is not changed.`,
    save: (typed) => {
      const off = use.checked !== setup.off ? null : use.checked ? [] : setup.rows;
      if (off?.length) needReason(typed.reason);
      return send("readings", { rows: setup.rows, off, reason: typed.reason, station: typed.station, hi: ifChanged(typed.hi, setup.hi) });
    },
  });
});
