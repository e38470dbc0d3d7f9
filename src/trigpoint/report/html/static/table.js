// The table that can be sorted, searched and paged. The report finds its rows itself, and the office page asks the server.
import { button, element, marked, within } from "./dom.js";

const LONG = 24; // letters, above which a text may wrap

/** Keeps in `wanted` what the reader asks for. @template {Row} R @param {HTMLElement} sheet @param {Words} words @param {Wanted} wanted @param {RowSource<R>} source */
export function liveTable(sheet, words, wanted, { size, load, clear, dress }) {
  const scroll = within(sheet, ".scroll"), titles = element("tr"), body = element("tbody"), count = element("p", { className: "count" });
  const search = element("input", { type: "search", placeholder: words.find, ariaLabel: words.find });
  const earlier = button("‹", () => want({ start: Math.max(wanted.start - size, 0) }), { ariaLabel: words.earlier, title: words.earlier });
  const later = button("›", () => want({ start: wanted.start + size }), { ariaLabel: words.later, title: words.later });
  const filter = button("", clear, { className: "filter" });
  const tools = element("div", { className: "tools" }, search, filter, count, earlier, later);
  let headed = "";
  search.oninput = () => want({ search: search.value, start: 0 }, true);
  sheet.prepend(tools);
  sheet.style.setProperty("--sort-by", JSON.stringify(words.sortBy));
  within(scroll, "table").replaceChildren(element("thead", {}, titles), body);

  function want(/** @type {Partial<Wanted>} */ changes, typing = false) {
    Object.assign(wanted, changes);
    scroll.scrollTop = 0;
    load(typing);
  }

  /** A column with no name cannot be sorted. @param {Head} head @param {number} column */
  function title({ name, label, unit, kind }, column) {
    const sort = () => want({ sort: name, falling: wanted.sort === name ? !wanted.falling : kind === "size", start: 0 });
    sheet.style.setProperty(`--h${column + 1}`, JSON.stringify(`${label} ${unit}`.trim()));
    return element("th", { scope: "col", className: kind, onclick: name ? sort : null },
      name && element("button", { type: "button" }, label), element("span", {}, label), element("small", {}, unit));
  }

  function counted(/** @type {RowPage<R>} */ { rows, start, total, all = total }) {
    const [paged, whole] = total < all ? [words.chosenPage, words.chosenRows] : [words.page, words.rows];
    const figures = new Map([["{first}", start + 1], ["{last}", start + rows.length], ["{total}", total], ["{all}", all]]);
    return (rows.length < total ? paged : whole).replace(/{\w+}/g, (name) => marked(figures.get(name)?.toLocaleString("en") ?? name, words));
  }

  function show(/** @type {RowPage<R>} */ page) {
    const { heads, rows, start, total, all = total } = page;
    // Headings that stay are kept, and so is the keyboard's place in them.
    if (headed !== JSON.stringify(heads)) titles.replaceChildren(...heads.map(title));
    headed = JSON.stringify(heads);
    for (const [k, { name }] of heads.entries()) titles.cells[k].ariaSort = name !== wanted.sort ? null : wanted.falling ? "descending" : "ascending";
    body.replaceChildren(...rows.map((row) => {
      const cells = heads.map(({ kind }, k) => element("td", { className: row.cells[k]?.length > LONG ? `${kind} long` : kind }, row.cells[k]));
      const line = element("tr", { className: row.tone }, ...cells);
      dress(line, row, heads);
      return line;
    }));
    if (document.activeElement !== search) search.value = wanted.search;
    filter.textContent = page.filter;
    filter.hidden = !page.filter;
    count.textContent = counted(page);
    earlier.hidden = later.hidden = total <= size;
    earlier.disabled = !start;
    later.disabled = start + size >= total;
    tools.classList.toggle("all", rows.length === all);
  }

  return { tools, want, show };
}
