// The household form. Each control is named by the JSON Pointer of its field, so that one name both builds the
// request and finds the place for an error. What is typed is sent as text: the service reads "$400,000" and "7%".

export const form = document.getElementById("household");

const all = (selector, within = form) => [...within.querySelectorAll(selector)];
const lists = all("[data-list]");
const [people, accounts] = lists;
const firstYear = form.elements["/household/start_year"];
const rowsOf = (list) => all(".row", list);
const nameField = (person) => person.querySelector('[data-field="id"]');
const valueAt = (request, pointer) => pointer.split("/").slice(1).reduce((part, name) => part?.[name], request);
let serial = 0;

// `<label>Text <input><small>` becomes a label, a control and its notes, so that hints and errors describe the
// control without becoming part of its name.
function arrange(within) {
  for (const label of all("label", within)) {
    const control = label.querySelector("input, select");
    const field = document.createElement("div");
    const notes = document.createElement("div");
    control.id ||= `field-${++serial}`;
    notes.id = `${control.id}-notes`;
    control.setAttribute("aria-describedby", notes.id);
    control.required = "required" in control.dataset;
    label.htmlFor = control.id;
    field.className = "field";
    field.hidden = label.hidden;
    label.hidden = false;
    Object.assign(field.dataset, label.dataset);
    notes.append(...all("small", label));
    label.replaceWith(field);
    field.append(label, control, notes);
  }
}

function addRow(list) {
  const row = list.querySelector("template").content.firstElementChild.cloneNode(true);
  row.id = `row-${++serial}`;
  list.querySelector(".rows").append(row);
  arrange(row);
  if (nameField(row)) {
    const taken = rowsOf(list).map((other) => nameField(other).value);
    const names = taken.map((_, index) => `${row.dataset.noun} ${index + 1}`);
    nameField(row).defaultValue = names.find((name) => !taken.includes(name));
  }
  refresh();
  return row;
}

// Brings names, owners and what is shown into line with the rows and choices as they now stand.
function refresh() {
  for (const list of lists) {
    const rows = rowsOf(list);
    list.querySelector(".add").hidden = rows.length >= list.dataset.most;
    rows.forEach((row, index) => {
      const title = `${row.dataset.noun} ${index + 1}`;
      row.dataset.pointer = `${list.dataset.list}/${index}`;
      row.querySelector("legend").textContent = title;
      const remove = row.querySelector(".remove");
      remove.hidden = rows.length <= list.dataset.least;
      remove.ariaLabel = `Remove ${title}`;
      for (const control of all("[data-field]", row)) control.name = `${row.dataset.pointer}/${control.dataset.field}`;
    });
  }
  const couple = rowsOf(people).length === 2;
  for (const select of all('[data-field="owner"]')) offerOwners(select, couple);
  for (const field of all(".field[data-couple]")) field.hidden = !couple;
  for (const field of all(".field[data-only-for]")) {
    field.hidden = field.closest("fieldset").querySelector('[name$="/type"]').value !== field.dataset.onlyFor;
  }
  const year = Number(firstYear.value.replace(/[^\d.]/g, "") || firstYear.defaultValue);
  for (const control of all("[data-years-back]")) {
    control.name = `/household/prior_magi/${year - control.dataset.yearsBack}`;
  }
}

// An owner is held as the person's row, so that renaming someone keeps their accounts.
function offerOwners(select, couple) {
  const chosen = select.value;
  const options = rowsOf(people).map((person) => new Option(nameField(person).value, person.id));
  if (couple && select.closest(".row").querySelector('[data-field="type"]').value === "taxable") {
    options.push(new Option("Joint", "joint"));
  }
  select.replaceChildren(...options);
  if (options.some((option) => option.value === chosen)) select.value = chosen;
}

function typed(control) {
  const text = control.value.trim();
  if (control.dataset.field === "owner") return text === "joint" ? "" : control.selectedOptions[0].text;
  return text && "percent" in control.dataset && !text.endsWith("%") ? `${text}%` : text;
}

export function read() {
  const request = {};
  for (const control of all("[name]")) {
    const text = typed(control);
    if (control.closest("[hidden]") || !(text || control.required)) continue;
    const names = control.name.split("/").slice(1);
    const parent = names.slice(0, -1).reduce((part, name, depth) => {
      const isList = lists.some((list) => list.dataset.list === `/${names.slice(0, depth + 1).join("/")}`);
      return (part[name] ??= isList ? [] : {});
    }, request);
    // An empty field is left out, for the service to say that it is missing. It would fill in the year instead.
    if (text || control === firstYear) parent[names.at(-1)] = text;
  }
  return request;
}

export function fill(request = {}) {
  firstYear.value = request.household?.start_year ?? firstYear.defaultValue;
  for (const list of lists) {
    list.querySelector(".rows").replaceChildren();
    const count = valueAt(request, list.dataset.list)?.length ?? Number([people, accounts].includes(list));
    for (let index = 0; index < count; index++) addRow(list);
  }
  for (const control of all("[name]")) {
    const value = valueAt(request, control.name);
    if (control.dataset.field === "owner") {
      refresh();
      const joint = [...control.options].find((option) => option.value === "joint");
      control.selectedIndex = ([...control.options].find((option) => option.text === value) ?? joint)?.index ?? 0;
    } else if (value === undefined) {
      control.value = control.defaultValue ?? control.options[0].value;
    } else if ("percent" in control.dataset) {
      control.value = Number((100 * value).toFixed(6));
    } else {
      control.value = typeof value === "number" && control !== firstYear ? value.toLocaleString("en-US") : value;
    }
  }
  refresh();
}

// The control that a pointer names, or else the group that it names, or else the first control below it.
export function placeOf(pointer) {
  const shown = all("[name]").filter((control) => !control.closest("[hidden]"));
  return (
    shown.find((control) => control.name === pointer) ??
    all("fieldset").find((group) => pointer === (group.dataset.pointer ?? group.dataset.list)) ??
    (pointer.split("/").length > 2 ? shown.find((control) => control.name.startsWith(`${pointer}/`)) : undefined)
  );
}

firstYear.defaultValue = new Date().getFullYear();
arrange(form);
form.addEventListener("input", ({ target }) => target.dataset.field === "owner" || refresh());
form.addEventListener("click", ({ target }) => {
  const list = target.closest("[data-list]");
  if (target.matches(".add")) {
    addRow(list).querySelector("[name]").focus();
  } else if (target.matches(".remove")) {
    target.closest(".row").remove();
    refresh();
    list.querySelector(".add").focus();
  } else {
    return;
  }
  form.dispatchEvent(new Event("input"));
});
