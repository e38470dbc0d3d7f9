// Step 3: the findings, the map and the tables, which all follow what is picked in any of them.
import { $, button, element, hint, prose, sentence, statusOf } from "./page.js";
import { picture } from "./controls.js";
import { editPoint } from "./dialogs.js";
import { liveMap } from "./map.js";
import { choice, loadTable, showTabs, startTable } from "./tables.js";
import { change, complain, inTurn, query, state } from "./talk.js";

const FIRST = 4; // findings that are shown at once

let map = /** @type {LiveMap | null} */ (null), drawn = /** @type {Office.View["map"]} */ (null);

const beside = () => getComputedStyle($("map-box")).position === "sticky";

async function showPicked() {
  const name = choice.point;
  const point = name && await query("about-point", { name }).catch((error) => {
    if (statusOf(error) !== 422) throw error;
    choice.point = null; // it was renamed, or its file taken out
  });
  $("picked").hidden = !point;
  if (!point) return;
  const texts = point.figures.map(([label, value]) => element("span", {}, `${label} ${value}`));
  $("picked").replaceChildren(element("span", {}, element("b", {}, name), ...texts), button("Edit", () => editPoint(name)));
}

const follow = () => showPicked().then(loadTable);

function pick(/** @type {string | null} */ name) {
  Object.assign(choice, { point: name, readings: null, row: null, start: -1 });
  map?.mark(name === null ? [] : [name]);
  inTurn(follow);
}

// Zooming to a point scrolls to the map, which is wanted only where it is not in sight already.
function mark(/** @type {string[]} */ points, /** @type {boolean} */ joined) {
  const { scrollX, scrollY } = window;
  map?.mark(points, joined, true);
  scrollTo(scrollX, scrollY);
}

function showFinding(/** @type {Office.Finding} */ { points = [], readings = [] }) {
  if (!readings.length) {
    pick(points.length === 1 ? points[0] : null);
    mark(points, false);
    return beside() || $("map-box").scrollIntoView({ behavior: "smooth" });
  }
  Object.assign(choice, { key: "observations", point: null, readings, row: null, start: 0, search: "" });
  mark(points, points.length === 2);
  inTurn(() => follow().then(() => $("tables").scrollIntoView({ block: "nearest", behavior: "smooth" })));
}

function finding(/** @type {Office.Finding} */ each, /** @type {string} */ revision) {
  const remedies = (each.remedies ?? []).map(({ label, lines }) => element("div", { className: "remedy" },
    button(label, () => change("remedy", { lines, revision }).catch(complain), { className: each.severity === "info" ? "" : "primary" }),
    element("code", {}, lines.join("\n"))));
  const shown = each.readings?.length || each.points?.length;
  return element("div", { className: `note finding ${each.severity}` },
    element("p", {}, each.severity !== "info" && element("b", {}, `${each.severity}. `), ...prose(sentence(each.message)),
      each.source && " ", each.source && element("small", {}, each.source)),
    shown ? button("Show", () => showFinding(each)) : "",
    each.swap && button("Swap east and north", () => change("file-options", { ...each.swap, revision }).catch(complain), { className: "primary" }),
    each.about_files && button("Check the files", () => (location.hash = "files")),
    !!each.line && button("Remove that line", () => change("remove-line", { line: each.line, revision }).catch(complain)),
    ...remedies);
}

function showSummary(/** @type {Office.View} */ view) {
  $("figures").replaceChildren(...view.figures.map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value))));
  const cards = (/** @type {boolean} */ notes) => view.findings.filter((each) => (each.severity === "info") === notes).map((each) => finding(each, view.revision));
  const more = view.more ? [`The report has ${view.more} more.`] : [];
  const notes = [...view.lines, ...more].map(hint);
  const grave = cards(false), rest = grave.splice(grave.length > FIRST + 1 ? FIRST : Infinity);
  const unfold = button(`Show ${rest.length} more`, () => unfold.replaceWith(...rest));
  $("findings").replaceChildren(...grave, ...(rest.length ? [unfold] : []));
  $("notes").replaceChildren(...cards(true), ...notes);
  $("notes-box").hidden = !$("notes").children.length;
  $("notes-title").textContent = `Statistics${cards(true).length ? ` and notes (${cards(true).length})` : ""}`;
}

function showMap(/** @type {Office.View} */ view) {
  $("map-box").hidden = !view.map;
  if (!view.map || drawn === view.map) return;
  drawn = view.map;
  const { data, svg, legend, caption } = drawn;
  if (data && map) map.update(data);
  else {
    $("map").replaceChildren(svg ? picture(svg) : "");
    map = data && liveMap($("map"), state.offers.words, data, pick);
  }
  $("legend").replaceChildren(...legend.map(([swatch, words]) => element("span", {}, picture(swatch), words)), caption);
  if (choice.point !== null) map?.mark([choice.point]);
}

// The map and the table are laid out only while they are in sight.
export async function showReview(/** @type {Office.View} */ view, fresh = true) {
  if (fresh) {
    showSummary(view);
    Object.assign(choice, { readings: null, row: null });
    if (!view.tables.length) choice.point = null;
  }
  $("review-onward").hidden = !view.adjusted;
  if ($("review-step").hidden) return;
  showMap(view);
  showTabs(view);
  await follow();
}

export const startReview = () => startTable(() => pick(null), (points, whole) => {
  if (whole) {
    choice.point = points[0];
    inTurn(showPicked);
  }
  mark(points, ["observations", "not-used", "relative"].includes(choice.key));
});
