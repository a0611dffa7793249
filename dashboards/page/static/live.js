// Keeps the view current, by fetching its own address again.

import { drawCharts } from "./charts.js";
import { show } from "./patch.js";

const EVERY_MS = 3000;
const PATIENCE_MS = 30000;
const AIMING_MS = 1200;
const state = document.getElementById("live-state");
const toggle = document.getElementById("live-toggle");
let paused = false;
let currentAt = new Date();
let aimedAtMs = -Infinity;

function say(text, kind) {
  if (state.textContent !== text) state.textContent = text;
  state.className = kind;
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

function togglePause() {
  paused = !paused;
  toggle.textContent = paused ? "Resume" : "Pause";
  if (paused) say("Paused", "paused");
  else refresh({ asked: true });
}

// A view that is only a form has no such controls, and is left alone.
if (state) {
  toggle.addEventListener("click", togglePause);
  for (const name of ["pointermove", "pointerdown"]) {
    document.addEventListener(name, ({ target }) => target.closest?.(".case") && (aimedAtMs = performance.now()));
  }
  state.parentElement.hidden = false;
  setTimeout(keepCurrent, EVERY_MS);
}
drawCharts();
