// The tables of the review, one page of rows at a time.
import { $, button, element, headed, statusOf } from "./page.js";
import { ROLES, afterTyping, select } from "./controls.js";
import { editPoint, editSetup, editSight } from "./dialogs.js";
import { liveTable } from "./table.js";
import { change, complain, inTurn, query, state } from "./talk.js";

const PAGE = 100;
const OF_POINTS = ["points", "free"], EDITABLE = ["points", "setups", "observations", "not-used"];
/** @type {Record<string, string>} */
const SHORT = { "not-used": "Not used", relative: "Relative", traverses: "Traverses", levels: "Levels", "with-control": "With control" };

/** What the table shows. A `start` of -1 asks for the page that has the `point`. @type {Office.Choice} */
export const choice = { key: "points", start: 0, point: null, readings: null, row: null, search: "", sort: null, falling: false };
/** @type {ReturnType<typeof liveTable<Office.Row>>} */
let table;
let shownKey = choice.key; // `choice` may be ahead of it

export function showTabs(/** @type {Office.View} */ view) {
  const tabs = view.tables.concat(view.adjusted ? [["free", "Free and constrained", 0]] : []);
  $("tables").hidden = !tabs.length;
  if (!tabs.some(([key]) => key === choice.key)) Object.assign(choice, { key: "points", start: 0, sort: null });
  $("table-tabs").replaceChildren(...tabs.map(([key, title, count]) => button(
    [SHORT[key] ?? title, count > 0 && element("small", {}, count.toLocaleString("en"))],
    () => table.want(Object.assign(choice, { key, start: -1, readings: null, row: null, search: "", sort: null })),
    { role: "tab", value: key })));
}

function roleBox(/** @type {string} */ name, /** @type {string} */ role) {
  const box = select(ROLES, role, { id: `role:${name}`, ariaLabel: `Role of ${name}`, className: role === "new" ? "" : "held" });
  box.onchange = () => {
    const wanted = box.value;
    // A weighted point needs its sd, and control needs coordinates: the dialog asks for them.
    const ask = () => {
      box.value = role;
      editPoint(name, wanted);
    };
    if (wanted === "weighted") ask();
    else change("point", { name, whole: { role: wanted } }).catch((error) => (statusOf(error) === 422 ? ask() : complain(error)));
  };
  return box;
}

/** @param {() => void} clear @param {(points: string[], whole: boolean) => void} onRow */
export function startTable(clear, onRow) {
  const load = () => inTurn(loadTable), loadLater = afterTyping(load);
  table = liveTable($("sheet"), state.offers.words, choice, {
    size: PAGE, clear, load: (typing) => (typing ? loadLater() : load()),
    dress(line, /** @type {Office.Row} */ { id, cells, points }, heads) {
      const key = shownKey, role = heads.findIndex(({ name }) => name === "role");
      const edit = () => (key === "points" ? editPoint(points[0]) : key === "setups" ? editSetup(id) : editSight(id));
      if (key === "points" && role >= 0) line.cells[role].replaceChildren(roleBox(points[0], cells[role]));
      line.querySelector(".act")?.append(button("Edit", edit, { ariaLabel: `Edit ${points.join(" to ")}` }));
      line.classList.toggle("chosen", OF_POINTS.includes(key) ? points[0] === choice.point : id === choice.row);
      line.onclick = () => {
        $("table").querySelector(".chosen")?.classList.remove("chosen");
        line.classList.add("chosen");
        choice.row = id;
        onRow(points, OF_POINTS.includes(key));
      };
    },
  });
}

function side(/** @type {Office.Side} */ { name, tone, text, figures }) {
  return element("div", {}, element("h2", {}, name), element("p", { className: `note ${tone}` }, text),
    element("table", {}, ...headed(figures)));
}

export async function loadTable() {
  if ($("tables").hidden) return;
  const { row, ...asked } = choice;
  const page = await query("table", asked).catch((error) => {
    if (statusOf(error) !== 422) throw error;
    return { key: asked.key, start: 0, total: 0, heads: [], rows: [], sides: [], note: `No table: ${error.message}.` };
  });
  const { key, start, heads } = page, focused = document.activeElement?.id ?? "";
  shownKey = key;
  if (choice.key === key && choice.start === asked.start) choice.start = start;
  for (const tab of $("table-tabs").querySelectorAll("button")) tab.ariaSelected = `${tab.value === key}`;
  const filter = choice.readings ? "Readings of the finding ✕" : choice.point !== null && !OF_POINTS.includes(key) ? `Only ${choice.point} ✕` : "";
  const act = heads.length && EDITABLE.includes(key) ? [{ name: "", label: "", unit: "", kind: "act" }] : [];
  table.show({ ...page, heads: [...heads, ...act], filter });
  $("sides").replaceChildren(...(page.sides ?? []).map(side));
  $("table-note").textContent = page.note;
  const chosen = $("table").querySelector(".chosen");
  if (chosen instanceof HTMLElement && asked.start < 0) $("table-box").scrollTop = chosen.offsetTop - $("table-box").clientHeight / 3;
  if (focused.startsWith("role:")) $(focused)?.focus({ preventScroll: true });
}
