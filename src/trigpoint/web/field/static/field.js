// The forms, and the talk with the server: type, check, then accept, correct or discard.
import {
  $, Refusal, ask, button, call, downloadButtons, element, poll, prose, queued, reasonOf, recall, remember, sentence, showOutOfDate, statusOf,
} from "./page.js";
import { correctPointing, correctSetup, rename } from "./edits.js";
import { arrange, choose, clearReading, focusFilled, focusReading, keep, reading, setJob, typed } from "./entry.js";
import { show, sightName, visits } from "./show.js";

const PATIENCE_MS = 20000, MOST_EARLIER = 3;

/** @type {Field.View} */
let view; // the page stays hidden until it has come
let place = recall("place", "sessionStorage") ?? {}; // this tab's station and visit
let pending = /** @type {Field.Pending | null} */ (null); // the checked reading, until it is stored or let go

// Talking to the server

function staked() {
  const [first, second, height] = [$("stake1").value, $("stake2").value, $("stake3").value];
  const typedAt = first || second ? { first, second, height } : null;
  return { stake: $("stake").value, stake_at: typedAt, stake_ht: $("stake-ht").value };
}

/** @type {<Name extends keyof Field.Answers>(name: Name, body: object) => Promise<Answers[Name]>} */
async function post(name, body) {
  const answer = await call(name, { ...place, ...staked(), ...body }, PATIENCE_MS);
  $("link").hidden = true;
  const { view: fresh } = /** @type {Field.Answer} */ (answer);
  if (fresh) take(fresh);
  return answer;
}

const inTurn = (/** @type {() => Promise<void>} */ action) => queued(action, (error) => say(reasonOf(error), "error"));

async function refresh(/** @type {string | null} */ revision = null) {
  await post("state", { revision }).catch(showOutOfDate);
}

function say(/** @type {string} */ text, tone = "") {
  $("message").replaceChildren(...prose(sentence(text)).filter(Boolean));
  $("message").className = `note ${tone}`;
  if (tone === "error") $("message").scrollIntoView({ block: "nearest" });
}

function take(/** @type {Field.View} */ fresh) {
  setJob(fresh);
  view = fresh;
  if (view.setup !== null) moveTo(view.setup);
  show(view, { onSight: suggest, onSwitch: switchLine, onCorrect: correct, onRename: (name) => rename(name, changing()) });
  for (const id of ["near", "stake"]) [$(`${id}1-name`).textContent, $(`${id}2-name`).textContent] = view.units.axes;
  opening(view.setup === null || !$("opening").hidden);
}

function moveTo(/** @type {number} */ setup) {
  place = { station: view.setups[setup], visit: visits(view.setups)[setup] };
  remember("place", place, "sessionStorage");
}

function showTab(/** @type {string} */ name) {
  $("main").dataset.tab = name;
  for (const tab of $("tabs").querySelectorAll("button")) tab.ariaPressed = `${tab.value === name}`;
  remember("tab", name, "sessionStorage");
}

// Set-ups

function opening(/** @type {boolean} */ shown) {
  $("opening").hidden = !shown;
  $("entry").hidden = shown;
  $("cancel").hidden = $("edit-setup").hidden = view.setup === null;
  $("chooser").hidden = !view.setups.length;
  if (shown) {
    offer(null);
    showTab("measure");
  }
  arrange();
}

function openStation() {
  const near = [$("near1").value, $("near2").value];
  const body = { name: $("station").value, hi: typed("hi"), near: near.join("").trim() ? near : null };
  inTurn(async () => {
    if ($("opening").hidden) return; // a second tap
    await post("open", body);
    $("opening").reset();
    $("face").checked = false;
    $("target").value = "";
    letGo();
    opening(false);
    say(`Station ${place.station} is open.`, "good");
    $("target").focus();
  });
}

// The reading

function letGo() {
  clearReading();
  offer(null);
}

// A button for each earlier pointing that the check doubts.
function earlierButtons(/** @type {number[]} */ lines) {
  const doubted = view.observations.filter((each) => lines.includes(each.line) && each.typed !== null);
  return doubted.filter((each, i) => each.pointing !== doubted[i - 1]?.pointing).slice(0, MOST_EARLIER)
    .map((each) => button(`Look at ${sightName(each)} again`, () => correct(each.line)));
}

function offer(/** @type {Field.Pending | null} */ check) {
  pending = check;
  $("check").hidden = !check;
  $("submit").hidden = Boolean(check);
  if (!check) return;
  const [verdict, ...lines] = check.message.split("\n");
  const beyond = check.status === "beyond";
  // Red is for a reading that is itself at fault.
  $("check").className = check.rivals ? "warning" : check.status;
  $("check-verdict").textContent = check.rivals ? "This reading or an earlier one is wrong." : verdict;
  $("check-lines").replaceChildren(...lines.map((line, i) =>
    element("p", { className: check.marks[i] ? `misclosure ${check.marks[i]}` : "" }, ...prose(line))));
  $("check-earlier").replaceChildren(...earlierButtons(check.earlier));
  $("check-line").textContent = check.line;
  $("accept").textContent = beyond ? "Accept anyway" : "Accept";
  $("accept").classList.toggle("primary", !beyond);
  $("correct").classList.toggle("primary", beyond);
  $(beyond ? "correct" : "accept").focus({ preventScroll: true });
  $("check").scrollIntoView({ block: "nearest" });
}

async function check() {
  const asked = { ...place, reading: reading() };
  const answer = await post("check", asked);
  if (answer.check.basis.revision !== view.revision) await refresh();
  // What was typed in the meantime has not been checked.
  if (JSON.stringify(asked) === JSON.stringify({ ...place, reading: reading() })) offer({ ...answer.check, asked });
}

async function accept(/** @type {Field.Pending | null} */ checked) {
  if (!checked || checked !== pending) return; // a second tap
  try {
    const { stored } = await post("accept", { ...checked.asked, basis: checked.basis });
    const lines = checked.line.split("\n").map((line) => line.replace(/ {3}# read \S+$/, ""));
    say(`${stored ? "Stored" : "Was stored already"}: ${lines.join("; ")}`, "good");
    if (checked !== pending) return;
    letGo();
    $("target").focus({ preventScroll: true });
    $("target").select();
  } catch (error) {
    if (statusOf(error) === 0) throw new Refusal(`${reasonOf(error)} Accept again when it is back: nothing is stored twice.`);
    if (statusOf(error) !== 409) throw error;
    offer(null);
    await refresh();
    say("The job was changed elsewhere, and this reading is not stored yet. Look at its check again.", "error");
    await check();
  }
}

function suggest(/** @type {Field.Sight} */ sight) {
  opening(false);
  $("target").value = sight.target;
  $("back").value = sight.back ?? "";
  const row = choose(sight.kind);
  letGo();
  focusReading(row);
}

// Corrections

/** What sends a dialog's change, for the file as it is shown now. @returns {Field.Change} */
function changing() {
  const { revision } = view;
  return (name, body) => new Promise((resolve, reject) => inTurn(async () => {
    try {
      await post(name, { revision, ...body });
    } catch (error) {
      return reject(statusOf(error) === 409 ? new Refusal("The job was changed elsewhere, so nothing was stored. Cancel, and look again.") : error);
    }
    resolve();
    say(view.revision === revision ? "Nothing was changed." : "Corrected.", "good");
    if (pending) await check();
  }));
}

const correct = (/** @type {number} */ line) => correctPointing(view, line, changing());

function switchLine(/** @type {number} */ line, /** @type {boolean} */ on) {
  const { revision } = view;
  inTurn(async () => {
    if (view.observations.some((each) => each.line === line && each.on === on)) return; // a second tap
    try {
      await post("switch", { revision, line, on });
      offer(null);
      say("");
    } catch (error) {
      if (statusOf(error) === 409) await refresh();
      throw error;
    }
  });
}

// Wiring

function onSubmit(/** @type {string} */ id, /** @type {() => void} */ action) {
  $(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

async function showOffers() {
  const { downloads, addresses } = await call("offers", {});
  const offered = downloads.filter(([ending]) => ["html", "csv", "pnezd.csv", "gsi", "dxf"].includes(ending));
  offered.push(["trig", ["Job file", "Everything that was typed"]]);
  $("downloads").replaceChildren(...downloadButtons(offered, (save) => inTurn(async () => say(await save(), "good"))));
  $("phone").hidden = !addresses.length || addresses.includes(location.href);
  $("phone").onclick = () => ask({
    title: "Open on a phone",
    help: "Whoever has the address can change the job.",
    fields: addresses.flatMap((address, i) => [element("img", { src: `qr/${i}`, alt: "QR code" }), element("code", {}, address)]),
  });
}

const stakeOut = () => inTurn(refresh);

onSubmit("opening", openStation);
onSubmit("staking", stakeOut);
onSubmit("entry", () => {
  say("");
  inTurn(check);
});
$("staking").onchange = $("ht").onchange = stakeOut;
// A point is set out by its name or by coordinates, whichever was typed last.
$("staking").oninput = ({ target }) => {
  const others = target === $("stake") ? [$("stake1"), $("stake2"), $("stake3")] : target === $("stake-ht") ? [] : [$("stake")];
  for (const box of others) box.value = "";
  if (target === $("stake-ht")) offer(null);
  $("stake-values").replaceChildren();
  keep();
};
$("entry").oninput = () => {
  offer(null);
  arrange();
};
$("tabs").onclick = ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  showTab(target.value);
  say("");
  scrollTo(0, 0);
};
$("edit-setup").onclick = () => view.setup !== null && correctSetup(view.position, changing());
$("accept").onclick = (event) => {
  const checked = pending;
  // The second half of a double tap on Check must not accept what nobody has read.
  if (event.detail < 2) inTurn(() => accept(checked));
};
$("correct").onclick = () => {
  const row = pending?.readings.indexOf("beyond") ?? 0;
  offer(null);
  focusFilled(Math.max(row, 0));
};
$("discard").onclick = () => {
  letGo();
  say("Discarded.");
  $("target").focus();
  $("target").select();
};
$("new").onclick = () => {
  opening(true);
  say("");
  $("station").focus();
};
$("cancel").onclick = () => {
  opening(false);
  $("target").focus();
};
$("setup").onchange = () => {
  const chosen = $("setup").selectedIndex;
  inTurn(async () => {
    moveTo(chosen);
    offer(null);
    say("");
    await refresh();
    opening(view.setup === null);
  });
};
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat) event.preventDefault();
  if (event.key === "Escape" && pending && !document.querySelector("dialog")) $("discard").click();
});

showTab(recall("tab", "sessionStorage") ?? "measure");
inTurn(async () => {
  await refresh();
  if (!view) return;
  await refresh(); // again, for the stake-out that the restored form asks for
  $(view.setup === null ? "station" : "target").focus();
  await showOffers();
});
poll(() => inTurn(() => refresh(view?.revision)));
