// Step 4: the title block, the downloads, and the choices that the job file holds.
import { $, button, downloadButtons, element, prose, sentence } from "./page.js";
import { settingBox } from "./settings.js";
import { change, complain, inTurn, say, state } from "./talk.js";

const BLOCK = ["title", "project", "client", "surveyor", "date", "equipment"];

export function showHandIn(/** @type {Office.View} */ view) {
  const { tone, text } = view.verdict, { revision } = view;
  $("caution").className = `note ${tone}`;
  $("caution").textContent = !view.adjusted ? "There is nothing to download until the job is adjusted."
    : tone === "error" ? `The report will say: ${text}` : "";
  // What a raw file says, such as its date, holds until something else is typed.
  for (const box of $("block").querySelectorAll("input")) box.placeholder = view.settings[box.name] ? "" : view.block?.[box.name] ?? "";
  for (const each of $("downloads").querySelectorAll("button")) each.disabled = !view.adjusted;
  $("choices-note").replaceChildren(...prose(view.choices.length
    ? `These lines are saved in ${view.file}. In a terminal, \`trigpoint adjust ${view.file}\` gives the same result.`
    : "None yet."));
  $("choices").replaceChildren(...view.choices.map(([line, words]) => {
    const remove = button("Remove", () => change("remove-line", { line, revision }).catch(complain), { ariaLabel: `Remove ${words}` });
    return element("li", {}, element("code", {}, words), remove);
  }));
}

export function startHandIn() {
  const fields = BLOCK.map((key) => settingBox(key, sentence(key), ""));
  fields.push(settingBox("note", "Notes, one a line", "", "textarea"));
  for (const i of [0, 5, 6]) fields[i].classList.add("whole");
  $("block-fields").append(...fields);
  $("downloads").append(...downloadButtons(state.offers.downloads, (save) => inTurn(async () => say(await save()))));
}
