// Keeps the view current: fetches its own address again and patches only what changed,
// so that focus, selection, open tables, zoom and half-filled filters all stay as they are.

import { drawCharts, forget } from "./charts.js";

const EVERY_MS = 3000;
const PATIENCE_MS = 30000;
const state = document.getElementById("live-state");
const toggle = document.getElementById("live-toggle");
let paused = false;
let currentAt = new Date();

function sameKind(one, other) {
  return one.nodeName === other.nodeName && one.id === other.id;
}

function patchAttributes(old, fresh) {
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function patchChildren(old, fresh) {
  const ids = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) {
    if (child.id && !ids.has(child.id)) remove(child);
  }
  let place = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    // White space is dropped, so that it cannot shift the pairing.
    while (place && isBlank(place) && !isBlank(child)) {
      place = place.nextSibling;
      (place?.previousSibling ?? old.lastChild).remove();
    }
    if (place && sameKind(place, child)) {
      patch(place, child);
      place = place.nextSibling;
    } else {
      old.insertBefore(child, place);
    }
  }
  while (place) {
    const next = place.nextSibling;
    remove(place);
    place = next;
  }
}

function isBlank(node) {
  return node.nodeType === Node.TEXT_NODE && !node.data.trim();
}

function remove(node) {
  forget(node);
  node.remove();
}

function isInUse(form) {
  const edited = (field) =>
    field.options ? [...field.options].some((option, k) => k && option.selected !== option.defaultSelected)
      : field.value !== field.defaultValue;
  return form.contains(document.activeElement) || [...form.querySelectorAll("input, select")].some(edited);
}

function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (old.dataset.figure) {
    old.dataset.figure = fresh.dataset.figure;
  } else if (!(old instanceof HTMLFormElement && isInUse(old))) {
    patchAttributes(old, fresh);
    patchChildren(old, fresh);
  }
}

function show(page) {
  const main = document.querySelector("main");
  const focused = document.activeElement;
  const address = focused.getAttribute("href");
  document.title = page.title;
  patch(main, page.querySelector("main"));
  // Rows move as news arrives, and the keyboard follows its link.
  if (address && (!focused.isConnected || focused.getAttribute("href") !== address)) {
    const moved = [...main.querySelectorAll("a")].find((one) => one.getAttribute("href") === address);
    moved?.focus({ preventScroll: true });
  }
}

function say(text, kind) {
  if (state.textContent !== text) state.textContent = text;
  state.className = kind;
}

async function refresh() {
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.status >= 500) throw new Error(answer.statusText);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (paused) return;
    show(page);
    currentAt = new Date();
    say("Live", "");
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

toggle.addEventListener("click", () => {
  paused = !paused;
  toggle.textContent = paused ? "Resume" : "Pause";
  if (paused) say("Paused", "paused");
  else refresh();
});

// Empty filters stay out of the address.
document.addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (!value) formData.delete(name);
});

state.parentElement.hidden = false;
setTimeout(keepCurrent, EVERY_MS);
drawCharts();
