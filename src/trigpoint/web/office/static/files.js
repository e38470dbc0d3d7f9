// Step 1: taking files in, and what each was taken for.
import { $, Refusal, button, element, hint, labelled, offerNames, prose, request, sentence, within } from "./page.js";
import { UNITS, select } from "./controls.js";
import { announce, change, complain, inTurn, query, state } from "./talk.js";

const KINDS = new Map([["points", "a list of points"], ["levels", "a level book"], ["traverse", "a traverse sheet"]]);
const opened = /** @type {Map<string, boolean>} */ (new Map()); // the parts of cards that the user has opened or closed

const megabytes = () => `${state.offers.largest / 1e6} MB`;
const note = (/** @type {string} */ tone, /** @type {string} */ text) => element("p", { className: `note ${tone}` }, ...prose(sentence(text)));

async function upload(/** @type {File} */ file) {
  if (file.size > state.offers.largest) throw new Refusal(`it is larger than ${megabytes()}; copy it into the folder, and add it there`);
  const data = await file.arrayBuffer().catch(() => Promise.reject(new Refusal("it is a folder, or cannot be read")));
  const controller = new AbortController();
  announce(`Copying ${file.name}`, () => controller.abort());
  try {
    const sent = { method: "PUT", body: data, signal: controller.signal };
    return (await (await request(`upload?name=${encodeURIComponent(file.name)}`, sent)).json()).name;
  } catch (error) {
    throw controller.signal.aborted ? new Refusal("it was cancelled") : error;
  }
}

async function take(/** @type {File[]} */ files) {
  if (!files.length || !state.view) return;
  location.hash = "files";
  const names = /** @type {string[]} */ ([]), problems = /** @type {string[]} */ ([]);
  await inTurn(async () => {
    for (const file of files) {
      await upload(file).then((name) => names.push(name), (error) => problems.push(`${file.name} was not added: ${error.message}.`));
    }
    if (names.length) add(names).then(() => problems.length && complain(problems.join("\n")));
    else complain(problems.join("\n"));
  });
}

const add = (/** @type {string[]} */ names) => change("add-files", { names }).catch(complain);

export function showSpare(/** @type {string[]} */ names) {
  $("spare-box").hidden = !names.length;
  offerNames($("spare"), names, (name) => button(`+ ${name}`, () => add([name])));
}

// The first choice leaves it to trigpoint, and says what it made of the file.
/** @param {Office.File} file @param {string} key @param {string} title @param {string[][]} choices @param {string} found @param {boolean} free */
function option(file, key, title, choices, found, free) {
  // A table's order is that of its columns, whichever line brought it about.
  const ordered = key === "axes" && file.table && file.told.axes && file.found.axes;
  const told = ordered || (file.told[key] ?? "");
  const box = select([["", told ? "As the file says" : found], ...(free ? choices : [])], told, {
    id: `${key}:${file.name}`, disabled: !free, className: told ? "told" : "",
    onchange: () => change("file-options", { file: file.name, options: { [key]: box.value } }).catch((error) => {
      box.value = told;
      complain(error);
    }),
  });
  return labelled(title, box);
}

function options(/** @type {Office.File} */ file) {
  /** @type {Record<string, boolean>} */
  const relevant = { angles: file.angular ?? true, lengths: true, axes: file.options.includes("axes") && (file.placed ?? true) };
  return element("div", { className: "pairs" },
    option(file, "format", "Format", state.offers.formats, file.format ?? "not recognised", true),
    ...UNITS.filter(([key]) => file.told[key] || (relevant[key] && (file.found[key] || file.options.includes(key))))
      .map(([key, title, words]) => option(file, key, title, Object.entries(words),
        words[file.found[key]] ?? file.found[key] ?? "as the file says", file.options.includes(key) || !!file.told[key])));
}

/** @param {Office.Table} table @param {Office.Column} column */
function columnHead(table, column) {
  const meanings = [["", column.by_hand ? "As the file says" : "not used"], ...state.offers.meanings];
  const id = `${table.table}:${column.number}`, className = column.by_hand ? "told" : "";
  const meaning = select(meanings, column.meaning, { id: `meaning:${id}`, className, ariaLabel: `Column ${column.number}` });
  const units = [["", "unit as the file"], ...state.offers.units.map((each) => [each, each])];
  const unit = select(units, column.unit ?? "", { id: `unit:${id}`, ariaLabel: `Unit of column ${column.number}` });
  unit.disabled = ["", "ignore", "id", "description", "role", "station", "target", "backsight", "kind"].includes(column.meaning);
  const assign = (/** @type {string} */ chosen) => change("column", {
    table: table.table, number: column.number, heading: column.heading, meaning: meaning.value, unit: chosen,
  }).catch(complain);
  meaning.onchange = () => assign("");
  unit.onchange = () => assign(unit.value);
  return element("th", {}, column.heading || `column ${column.number}`, meaning, !unit.disabled && unit);
}

function columnTable(/** @type {Office.Table} */ table, /** @type {boolean} */ several) {
  const rows = (table.columns[0]?.sample ?? []).map((_, i) => element("tr", {}, ...table.columns.map((column) =>
    element("td", { className: ["", "ignore"].includes(column.meaning) ? "idle" : "" }, column.sample[i]))));
  const taken = table.kind ? `Read as ${KINDS.get(table.kind) ?? table.kind}.` : "These columns make no table yet. Say what each holds.";
  return element("div", {}, hint(several ? `${table.table}: ${taken}` : taken),
    element("div", { className: "wide" }, element("table", { className: "columns" },
      element("tr", {}, ...table.columns.map((column) => columnHead(table, column))), ...rows)));
}

/** @param {string} key @param {string} title @param {boolean} open @param {() => Promise<(Node | string)[]>} content */
async function fold(key, title, open, content) {
  const body = element("div"), box = element("details", { open: opened.get(key) ?? open }, element("summary", {}, title), body);
  const fill = async () => body.replaceChildren(...await content());
  if (box.open) await fill();
  within(box, "summary").onclick = () => {
    opened.set(key, !box.open);
    if (!box.open) inTurn(fill);
  };
  return box;
}

async function card(/** @type {Office.File} */ file) {
  const columns = async () => {
    const { tables } = await query("columns", { file: file.name });
    return tables.length ? tables.map((table) => columnTable(table, tables.length > 1)) : ["It has no columns."];
  };
  const remove = button("Take out", () => change("remove-file", { file: file.name }).catch(complain), { title: "The file stays in the folder" });
  if (file.table && file.faults.length && !opened.has(`columns:${file.name}`)) opened.set(`columns:${file.name}`, true);
  return element("article", { className: "card file", ariaLabel: file.name },
    element("div", { className: "file-head" },
      element("div", {}, element("h2", {}, file.name), element("span", { className: "hint" }, file.holds)), remove),
    options(file),
    ...file.faults.map((text) => note("error", text)),
    ...(file.notes ?? []).map(([tone, text]) => note(tone, text)),
    ...(file.samples ?? []).map((text) => element("p", { className: "sample" }, element("span", {}, "Read as "), text)),
    file.table && await fold(`columns:${file.name}`, "Columns", false, columns),
    file.head?.length ? await fold(`head:${file.name}`, "First lines", false, async () => [element("pre", {}, file.head?.join("\n"))]) : "");
}

export async function showFiles(/** @type {Office.View} */ view) {
  const cards = [];
  for (const file of view.files) cards.push(await card(file));
  const focused = document.activeElement?.id ?? "", scrolled = [...$("cards").querySelectorAll(".wide")].map((each) => each.scrollLeft);
  $("cards").replaceChildren(...cards);
  for (const [i, each] of $("cards").querySelectorAll(".wide").entries()) each.scrollLeft = scrolled[i] ?? 0;
  if (focused.includes(":")) $(focused)?.focus({ preventScroll: true });
  const empty = !cards.length && !view.tables.length;
  $("drop").classList.toggle("first", empty);
  $("formats").hidden = !empty;
  $("files-onward").hidden = empty;
  $("drop-hint").textContent = `They are copied into the folder ${view.folder}, and never changed. Up to ${megabytes()} each.`;
  showSpare(view.spare);
}

export function startFiles() {
  $("formats").textContent = `It reads: ${state.offers.formats.map(([, title]) => title).join(" · ")}`;
  $("pick").onclick = () => $("picker").click();
  $("picker").onchange = () => {
    take([...$("picker").files ?? []]);
    $("picker").value = "";
  };
  for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name === "drop") take([...event.dataTransfer.files]);
    });
  }
}
