// Changes the view into a fresh copy of it, touching only what differs,
// so that focus, selection, open tables, zoom and half-filled filters all stay as they are.

import { forget } from "./charts.js";

function sameKind(one, other) {
  return one.nodeName === other.nodeName && one.id === other.id;
}

function patchAttributes(old, fresh) {
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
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
  // A form that writes has no typed fields, and must always name what stands beside it.
  if (form.method === "post") return false;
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

export function show(page) {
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
