// Step 2: sigmas, the coordinate system and the tests. Each box is one line of the job file.
import { $, call, button, element, hint, labelled, prose, reasonOf, sentence } from "./page.js";
import { UNITS, afterTyping, select, setChoice } from "./controls.js";
import { change, complain, state } from "./talk.js";

/** The usual settings, in the page's own words. Any other that the server offers gets a box too. An empty box leaves its line out. */
/** @type {Record<string, Office.Setting[]>} */
const GROUPS = {
  sigmas: [
    ["sigma direction", "Direction", "1mgon or 3sec"], ["sigma zenith", "Zenith", "1mgon or 3sec"],
    ["sigma distance", "Distance", "2mm 2ppm"], ["sigma instrument-centring", "Centring, instrument", "1mm"],
    ["sigma target-centring", "Centring, target", "1mm"], ["sigma vertical-centring", "Taped heights", "1mm"],
    ["sigma dh", "Levelling", "2mm/km"],
  ],
  reductions: [
    ["curvature", "Earth’s curvature", { "": "with a projection", on: "always" }], ["refraction", "Refraction", "0.13"],
    ["height", "Height of the site", "120m"], ["geoid", "Geoid height", "47m"],
    ["prism", "Prism constant to add", "34.4mm"], ["scale", "Scale of distances", "0.9996"],
  ],
  tests: [
    ["network", "Control", { "": "holds the network", free: "only places it (free)" }],
    ["dimensions", "Dimensions", { "": "plan and height", 2: "plan only" }],
    ["blunders", "Wrong readings", { "": "are reported", reject: "are rejected" }],
    ["precision", "Precision", { "": "scaled by sigma0", apriori: "from the sigmas" }],
    ["confidence", "Confidence", "95%"], ["tolerance", "Relative tolerance", "20mm 50ppm"],
    ["closure-tolerance ratio", "Traverse closure", "1:10000"], ["closure-tolerance level", "Level closure", "12mm/km"],
  ],
  units: UNITS.map(([key, title, words]) => [key, key === "axes" ? "Coordinates" : title, { "": "as the files", ...words }]),
};
const OWN_CONTROLS = ["crs", "weights"];
const boxes = /** @type {Map<string, Office.Box>} */ (new Map());
const unsaved = new Set(); // the keys of boxes whose text must stay

const set = (/** @type {Record<string, string>} */ values) => change("settings", { values });

// A box that saves its line when it is left, and keeps what was typed if that is refused.
/** @param {string} key @param {string} title @param {string | Choices} kind @param {"input" | "textarea"} tag */
export function settingBox(key, title, kind, tag = "input") {
  const box = typeof kind === "string" ? element(tag, { placeholder: kind, spellcheck: false }) : select(kind, "");
  const problem = element("small", { className: "problem", role: "alert" }), label = labelled(title, box);
  box.name = key;
  box.oninput = () => unsaved.add(key);
  box.onchange = async () => {
    const value = box.value;
    try {
      await set({ [key]: value });
      if (box.value === value) unsaved.delete(key);
      problem.textContent = "";
    } catch (error) {
      unsaved.add(key);
      problem.replaceChildren(...prose(`Not saved. ${sentence(reasonOf(error))}`));
    }
    box.ariaInvalid = `${problem.hasChildNodes()}`;
  };
  label.append(problem);
  boxes.set(key, box);
  return label;
}

const sigmasOf = (/** @type {Office.Instrument} */ instrument) => instrument[state.view.units.angles === "gon" ? "gon" : "deg"];
const asSettings = (/** @type {Record<string, string>} */ sigmas) => Object.fromEntries(Object.entries(sigmas).map(([name, value]) => [`sigma ${name}`, value]));

function chooseInstrument() {
  const chosen = state.offers.instruments.find((_, i) => `${i}` === $("instrument").value);
  const none = Object.fromEntries(Object.keys(state.view.settings).filter((key) => key.startsWith("sigma ")).map((key) => [key, ""]));
  const following = Object.fromEntries(state.offers.settings.filter(({ follows }) => follows && chosen?.gon[follows]).map(({ keyword }) => [keyword, ""]));
  set(chosen ? { ...following, ...asSettings(sigmasOf(chosen)) } : none).catch(complain);
}

async function findSystems() {
  const text = $("crs-search").value, { systems } = await call("systems", { text });
  if (text !== $("crs-search").value) return;
  const use = (/** @type {string} */ crs) => set({ crs }).then(() => {
    $("crs-search").value = "";
    $("crs-found").replaceChildren();
  }, complain);
  $("crs-found").replaceChildren(...systems.map(([code, name, area]) =>
    button([name, element("small", {}, `${code} · ${area}`)], () => use(code), { title: area })));
  if (text.trim() && !systems.length) $("crs-found").append(hint("No projection has all these words."));
}

export function showSettings(/** @type {Office.View} */ view) {
  const { settings } = view;
  for (const [key, box] of boxes) {
    if (unsaved.has(key)) continue;
    if (box instanceof HTMLSelectElement) setChoice(box, settings[key] ?? "");
    else box.value = settings[key] ?? "";
  }
  // A sigma that follows another has a box only once it is stated.
  for (const { keyword, follows } of state.offers.settings) if (follows) boxes.get(keyword)?.parentElement?.toggleAttribute("hidden", !settings[keyword]);
  const stated = Object.keys(settings).some((key) => key.startsWith("sigma "));
  const match = state.offers.instruments.findIndex((each) =>
    Object.entries(asSettings(sigmasOf(each))).every(([key, value]) => settings[key] === value));
  $("instrument").value = match >= 0 ? `${match}` : stated ? "own" : "";
  $("estimate").checked = settings.weights === "estimate";
  $("weights-note").textContent = [
    !stated && "With no sigma stated, they come from the observations where these allow it, and are else those of an ordinary instrument on a tripod.",
    view.own_sigmas?.length && `The sigmas stated in ${view.own_sigmas.join(", ")} stay as they are.`,
  ].filter(Boolean).join(" ");
  $("used").hidden = !view.sigmas?.length;
  $("used-lines").textContent = view.sigmas?.join("\n") ?? "";
  $("crs-name").replaceChildren(...(view.crs
    ? [element("b", {}, view.crs), element("br"), settings.crs ?? "from the files"]
    : ["None: a local plane, with distances as they were measured."]));
  $("crs-clear").hidden = !settings.crs;
}

export function startSettings() {
  for (const [id, rows] of Object.entries(GROUPS)) {
    $(id).append(...rows.map(([key, title, kind]) => settingBox(key, title, typeof kind === "string" ? `e.g. ${kind}` : kind)));
  }
  for (const { keyword, label, examples, closed, follows } of state.offers.settings) {
    if (boxes.has(keyword) || OWN_CONTROLS.includes(keyword)) continue;
    const kind = closed ? { "": "default", ...Object.fromEntries(examples.map((word) => [word, word])) } : `e.g. ${examples[0]}`;
    $(follows ? "sigmas" : "more-settings").append(settingBox(keyword, label, kind));
  }
  const instruments = state.offers.instruments.map((each, i) => element("option", { value: `${i}` }, each.name));
  $("instrument").append(element("option", { value: "" }, "No instrument: leave it to trigpoint"), ...instruments,
    element("option", { value: "own", disabled: true }, "Your own, as below"));
  $("instrument").onchange = chooseInstrument;
  $("estimate").onchange = () => set({ weights: $("estimate").checked ? "estimate" : "" }).catch(complain);
  $("adopt").onclick = () => set({
    weights: "", ...Object.fromEntries((state.view.sigmas ?? []).map((line) => line.split(/^(sigma \S+) /).slice(1))),
  }).catch(complain);
  $("crs-clear").onclick = () => set({ crs: "" }).catch(complain);
  $("crs-search").oninput = afterTyping(() => findSystems().catch(complain));
  for (const form of document.forms) form.onsubmit = (event) => event.preventDefault();
}
