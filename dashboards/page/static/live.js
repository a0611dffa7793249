// Keeps the view current, by fetching its own address again.

import { drawCharts, forget } from "./charts.js";

const EVERY_MS = 3000;
const PATIENCE_MS = 30000;
const AIMING_MS = 1200;
const state = document.getElementById("live-state");
const toggle = document.getElementById("live-toggle");
let paused = sessionStorage.getItem("paused") === "true"; // it lasts from view to view
let currentAt = new Date();
let aimedAtMs = -Infinity;

function say(text, kind) {
  if (state.textContent !== text) state.textContent = text;
  state.className = kind;
}

// Touches only what differs, so that focus, selection, open tables, zoom and half-filled filters stay as they are.
function show(page) {
  const callbacks = {
    beforeNodeMorphed(old, fresh) {
      if (old.dataset?.figure && fresh.dataset?.figure) old.dataset.figure = fresh.dataset.figure;
      return !old.dataset?.figure && !isBeingFilled(old);
    },
    beforeAttributeUpdated: (name) => name !== "open",
    beforeNodeRemoved: forget,
  };
  document.title = page.title;
  for (const id of ["views", "main"]) {
    Idiomorph.morph(document.getElementById(id), page.getElementById(id), { callbacks });
  }
}

function isBeingFilled(field) {
  if (!field.matches?.("select, input:not([type=hidden])")) return false;
  const options = [...(field.options ?? [])];
  const isChosen = options.some((option, place) => option.selected !== option.defaultSelected && place > 0);
  return field === document.activeElement || isChosen || (!field.options && field.value !== field.defaultValue);
}

// `asked` is for a refresh that the reader brought about, which nothing holds back.
export async function refresh({ asked = false } = {}) {
  const address = location.href;
  try {
    const answer = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.status >= 500) throw new Error(answer.statusText);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    // A button must not move away under a hand that is about to press it.
    const isAiming = performance.now() - aimedAtMs < AIMING_MS;
    if (address !== location.href || (!asked && (paused || isAiming))) return;
    show(page);
    currentAt = new Date();
    if (!paused) say("Live", "");
    await drawCharts();
  } catch {
    if (!paused) say(`No update since ${currentAt.toISOString().slice(11, 16)} UTC`, "lost");
  }
}

async function keepCurrent() {
  const started = performance.now();
  if (!paused && !document.hidden) await refresh();
  // A view that is slow to make is asked for less often.
  setTimeout(keepCurrent, Math.max(EVERY_MS, Math.min(4 * (performance.now() - started), PATIENCE_MS)));
}

function showPause() {
  toggle.textContent = paused ? "Resume" : "Pause";
  if (paused) say("Paused", "paused");
}

function togglePause() {
  paused = !paused;
  sessionStorage.setItem("paused", paused);
  showPause();
  if (!paused) refresh({ asked: true });
}

// A view that is only a form has no such controls, and is left alone.
if (state) {
  toggle.addEventListener("click", togglePause);
  for (const name of ["pointermove", "pointerdown"]) {
    document.addEventListener(name, ({ target }) => target.closest?.(".case") && (aimedAtMs = performance.now()));
  }
  showPause();
  state.parentElement.hidden = false;
  setTimeout(keepCurrent, EVERY_MS);
}
drawCharts();
