// The steps of the page, its head, and keeping up with the files.
import { $, button, call, element, offerNames, poll, showTitle } from "./page.js";
import { showFiles, showSpare, startFiles } from "./files.js";
import { showHandIn, startHandIn } from "./hand-in.js";
import { showReview, startReview } from "./review.js";
import { showSettings, startSettings } from "./settings.js";
import { change, complain, inTurn, refresh, state } from "./talk.js";

const STEPS = ["files", "settings", "review", "hand-in"];
const step = () => STEPS.find((name) => location.hash === `#${name}`);

function showStep() {
  STEPS.forEach((name, i) => {
    $(`${name}-step`).hidden = name !== step();
    $("steps").children[i].ariaCurrent = name === step() ? "step" : null;
  });
}

function showHead(/** @type {Office.View} */ view) {
  showTitle(view.settings.title || view.folder);
  $("saved").textContent = view.saved ? `Saved in ${view.file}` : "";
  for (const [id, word] of /** @type {const} */ ([["undo", "Undo"], ["redo", "Redo"]])) {
    $(id).disabled = !view[id];
    $(id).title = view[id] ? `${word}: ${view[id].replaceAll("`", "")}` : "";
  }
  $("verdict").className = `note ${view.verdict.tone}`;
  const text = view.findings.length ? element("a", { href: "#review" }, view.verdict.text) : view.verdict.text;
  $("verdict").replaceChildren(text, view.cancelled ? button("Adjust", () => inTurn(refresh)) : "");
  offerNames($("names"), view.names);
}

state.showSpare = showSpare;
state.show = async (view) => {
  if (!step()) history.replaceState(null, "", view.adjusted ? "#review" : "#files");
  showStep();
  showHead(view);
  showSettings(view);
  showHandIn(view);
  await showFiles(view);
  await showReview(view);
};

addEventListener("hashchange", () => {
  showStep();
  scrollTo(0, 0);
  if (step() === "review" && state.view) inTurn(() => showReview(state.view, false));
});
$("undo").onclick = () => change("undo", {}, "Undone: ").catch(complain);
$("redo").onclick = () => change("redo", {}, "Redone: ").catch(complain);
document.addEventListener("keydown", (event) => {
  const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
  if (!["z", "y"].includes(key) || /** @type {Element} */ (event.target).closest("input, textarea, dialog")) return;
  event.preventDefault();
  $(key === "y" || event.shiftKey ? "redo" : "undo").click();
});

inTurn(async () => {
  state.offers = await call("offers", {});
  startFiles();
  startSettings();
  startReview();
  startHandIn();
  await refresh();
});
poll(() => state.offers && inTurn(() => refresh(state.view?.revision)));
