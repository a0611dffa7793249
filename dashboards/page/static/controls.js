// Comforts for the forms and the search. Everything also works without them.

import { refresh } from "./live.js";

const TYPING_MS = 250;
const search = document.getElementById("search");
let typing;

async function searchAsTyped() {
  const address = new URL(search.action);
  address.search = new URLSearchParams(new FormData(search));
  history.replaceState(null, "", address);
  search.elements.q.defaultValue = search.elements.q.value;
  await refresh({ asked: true });
}

if ("asTyped" in search.dataset) {
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(searchAsTyped, TYPING_MS);
  });
  const wasTypedWhileLoading = search.elements.q.value !== search.elements.q.defaultValue;
  if (wasTypedWhileLoading) searchAsTyped();
}

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    search.elements.q.select();
  }
});

// Empty fields stay out of the address.
document.addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (!value) formData.delete(name);
});

// A second press must not write a second entry.
document.addEventListener("submit", ({ target: form, submitter }) => {
  if (form.method === "post" && submitter) submitter.disabled = true;
});

// After Back, a browser may show the page as it was left. The filters must show what the address applies.
// A page that loads afresh is left alone, since its reader may have begun to type.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  for (const form of document.forms) if (form.method === "get") form.reset();
  for (const button of document.querySelectorAll("button:disabled")) button.disabled = false;
});

if (matchMedia("(max-width: 640px)").matches) {
  for (const filters of document.querySelectorAll("[data-folds]")) filters.open = false;
}
