// From the form to a job, and from the job to its report.

import { fill, form, placeOf, read } from "./form.js";
import { clearProblems, showProblems } from "./problems.js";
import { Refusal, Service } from "./service.js";

const byId = (id) => document.getElementById(id);
const [key, progress, status, frame] = ["key", "progress", "status", "report"].map(byId);
const service = new Service(() => key.value.trim());

const COMPARISON = {
  strategies: [
    { name: "Plan every year", withdrawal: { type: "mpc" } },
    { name: "Taxable first", withdrawal: { type: "common_rule" } },
  ],
  baseline: "Taxable first",
  seed: 1, // The same lifetimes every time, so that only a change to the form changes the report.
};
const DOING = { plans: "Planning…", simulations: "Simulating…" };

let busy = false;
let running; // The path of the job in hand.
let shown; // The path of the job whose report is on the page.
let formShown; // The form as it stood for that job.

function requestFor(collection) {
  const { household, objective, forecast, paths } = read();
  return collection === "plans" ? { household, objective, forecast } : { household, ...COMPARISON, paths };
}

function setBusy(value) {
  busy = value;
  progress.hidden = !busy;
  progress.removeAttribute("value");
  // Not `disabled`, which would drop the keyboard's place.
  for (const button of form.querySelectorAll("button[value]")) button.ariaDisabled = busy;
}

async function run(collection) {
  const formSent = JSON.stringify(read());
  clearProblems();
  status.textContent = DOING[collection];
  const job = await service.run(collection, requestFor(collection), (job) => {
    running = `${collection}/${job.id}`;
    byId("cancel").hidden = false;
    if (job.progress) progress.value = job.progress;
  });
  if (job.status === "failed") throw new Refusal(job.error.detail, { errors: job.error.errors });
  if (job.status === "canceled") return "Canceled.";
  progress.value = 1;
  status.textContent = "Drawing the report…";
  await showReport(`${collection}/${job.id}`);
  formShown = formSent;
  noteChanges();
  byId("request").textContent = JSON.stringify(job.request, null, 2);
  byId("result-title").focus({ preventScroll: true });
  byId("result").scrollIntoView();
  return "The report is below.";
}

function fetchResult(path, view) {
  return service.call(`${path}/${view}?dollars=${byId("nominal").checked ? "nominal" : "real"}`);
}

// Fetched rather than linked, since a link cannot carry the key.
async function showReport(path) {
  const page = await (await fetchResult(path, "report")).text();
  shown = path;
  byId("result").hidden = false;
  await new Promise((loaded) => {
    frame.addEventListener("load", loaded, { once: true });
    frame.srcdoc = page;
  });
  const { body } = frame.contentDocument;
  const fit = () => (frame.height = Math.ceil(body.getBoundingClientRect().height) + 1);
  fit();
  new frame.contentWindow.ResizeObserver(fit).observe(body);
}

async function save(view, extension) {
  const href = URL.createObjectURL(await (await fetchResult(shown, view)).blob());
  Object.assign(document.createElement("a"), { href, download: `${shown.split("/")[1]}.${extension}` }).click();
  URL.revokeObjectURL(href);
}

function noteChanges() {
  byId("stale").hidden = JSON.stringify(read()) === formShown;
}

function askForKey() {
  key.closest(".field").hidden = false;
}

function explain(refusal) {
  if (refusal.status === 401) {
    askForKey();
    const detail = key.value.trim() ? refusal.message : "Enter an API key.";
    showProblems("The service needs a valid key.", [{ place: key, detail }]);
  } else if (refusal.errors?.length) {
    showProblems("Please correct this.", refusal.errors.map((error) => ({ ...error, place: placeOf(error.pointer) })));
  } else {
    showProblems(refusal.message);
  }
}

async function offerExamples() {
  const examples = await (await fetch("static/examples.json")).json();
  const menu = byId("example");
  menu.append(...Object.keys(examples).map((title) => new Option(title)));
  menu.addEventListener("change", () => {
    clearProblems();
    fill(examples[menu.value]);
    noteChanges();
  });
  menu.selectedIndex = 1;
  fill(examples[menu.value]);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (busy) return;
  setBusy(true);
  const outcome = await run(event.submitter.value).catch(explain);
  status.textContent = outcome ?? "";
  if (document.activeElement === byId("cancel")) event.submitter.focus();
  byId("cancel").hidden = true;
  setBusy(false);
});
form.addEventListener("input", noteChanges);
byId("cancel").addEventListener("click", () => service.call(`${running}/cancel`, { method: "POST" }).catch(explain));
byId("nominal").addEventListener("change", () => showReport(shown).catch(explain));
byId("print").addEventListener("click", () => frame.contentWindow.print());
byId("save-report").addEventListener("click", () => save("report", "html").catch(explain));
byId("save-csv").addEventListener("click", () => save("export.csv", "csv").catch(explain));

fill();
offerExamples().catch(explain);
if (await service.needsKey()) askForKey();
