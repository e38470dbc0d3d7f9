// The talk with the server: one call at a time, with its progress, and what came of it.
import { $, Refusal, button, call, element, prose, queued, reasonOf, sentence, showOutOfDate, statusOf } from "./page.js";

const SHOW_AFTER_MS = 400, MESSAGE_MS = 6000;

// `view` is what the server last said of the job, and `offers` what there is to choose from. They come before any step is shown.
export const state = /** @type {Office.State} */ ({});
let messageTimer = 0, abort = /** @type {{ text: string, stop: () => void } | null} */ (null);
let changes = 0, unshown = ""; // those that wait, and the revision after the last that was saved

export function say(/** @type {string} */ text, tone = "", undoable = false) {
  clearTimeout(messageTimer);
  $("message").hidden = !text;
  $("message").className = tone;
  const action = undoable ? button("Undo", () => $("undo").click()) : button("Close", () => say(""));
  $("message").replaceChildren(element("span", {}, ...prose(sentence(text))), action);
  if (tone !== "error") messageTimer = setTimeout(() => say(""), MESSAGE_MS);
}

export const complain = (/** @type {unknown} */ error) => say(reasonOf(error), "error");

// Work that the browser does itself, such as an upload, tells its own stage and how to stop it.
export function announce(/** @type {string} */ text, /** @type {() => void} */ stop) {
  abort = { text, stop };
}

async function withProgress(/** @type {() => Promise<void>} */ action) {
  const start = Date.now();
  let running = true;
  (async () => {
    while (await new Promise((resolve) => setTimeout(() => resolve(running), SHOW_AFTER_MS))) {
      const stage = abort?.text ?? (await call("progress", {}).catch(() => null))?.stage;
      if (!running || !stage) continue;
      $("stage").textContent = `${$("cancel").disabled ? "Stopping" : stage}… ${Math.round((Date.now() - start) / 1000)} s`;
      $("progress").hidden = false;
    }
  })();
  try {
    await action();
  } finally {
    running = $("cancel").disabled = false;
    $("progress").hidden = true;
    abort = null;
  }
}

export const inTurn = (/** @type {() => Promise<void>} */ action) => queued(() => withProgress(action), complain);

export async function refresh(/** @type {string | null} */ revision = null) {
  try {
    const { view, spare } = await call("state", { revision });
    $("link").hidden = true;
    state.view = view ?? state.view;
    if (view) await state.show(view);
    else state.showSpare(spare);
  } catch (error) {
    showOutOfDate(error);
  }
}

// Asks about the job as it is shown. Call it in turn.
/** @type {<Name extends keyof Answers>(name: Name, body: object) => Promise<Answers[Name]>} */
export const query = (name, body) => call(name, { revision: state.view.revision, ...body });

// Resolves once the change is saved; the adjustment follows. A change that names rows gives their `revision`.
/** @param {Office.ChangeName} name @param {object} body @returns {Promise<void>} */
export function change(name, body, lead = "") {
  changes += 1;
  return new Promise((resolve, reject) => inTurn(async () => {
    try {
      const { done, revision } = await query(name, { revision: unshown || state.view.revision, ...body });
      unshown = revision;
      resolve();
      if (done) say(`${lead}${done}.`, "", name !== "undo");
    } catch (error) {
      reject(statusOf(error) === 409 ? new Refusal("The job has changed meanwhile, so this was not saved. Look at it again.") : error);
    }
    // Boxes that are filled in quickly are all saved before the job is adjusted again.
    if (--changes) return;
    unshown = "";
    await refresh(state.view.cancelled ? null : state.view.revision);
  }));
}

$("cancel").onclick = () => {
  $("cancel").disabled = true;
  if (abort) abort.stop();
  else call("cancel", {}).catch(complain);
};
