// Errors, each beside its field and all of them in a list. The service's words are only ever set as text.

import { form } from "./form.js";

const summary = document.getElementById("problems");

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

export function clearProblems() {
  summary.hidden = true;
  for (const error of form.querySelectorAll(".error")) error.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

// Returns the control to go to.
function mark(place, detail) {
  const error = element("p", { className: "error", textContent: detail });
  if (!place.matches("fieldset")) {
    place.setAttribute("aria-invalid", "true");
    place.nextElementSibling.prepend(error);
    return place;
  }
  place.querySelector("legend").after(error);
  return place.querySelector("input, select, button");
}

function titleOf(place) {
  const group = place.closest("fieldset")?.querySelector("legend").textContent;
  return [group, place.labels?.[0].textContent.trim()].filter(Boolean).join(", ");
}

// `faults` are `{place, pointer, detail}`, with no place where the form has no such field.
export function showProblems(heading, faults = []) {
  clearProblems();
  let first;
  const items = faults.map(({ place, pointer, detail }) => {
    const words = detail.charAt(0).toUpperCase() + detail.slice(1);
    if (!place) return element("li", { textContent: pointer ? `${pointer}: ${words}` : words });
    const control = mark(place, words);
    const link = element("a", { href: `#${control.id}`, textContent: titleOf(place) });
    link.addEventListener("click", (event) => {
      event.preventDefault();
      control.focus();
    });
    first ??= control;
    const item = element("li");
    item.append(link, `: ${words}`);
    return item;
  });
  summary.querySelector("p").textContent = heading;
  summary.querySelector("ul").replaceChildren(...items);
  summary.hidden = false;
  (first ?? summary).focus();
}
