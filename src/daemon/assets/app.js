// The page. Whatever comes from a scenario is set as text, never as markup.
"use strict";

/** @type {(id: string) => HTMLElement} */
const $ = (id) => document.getElementById(id);
const ENDED = ["done", "failed", "cancelled"];
/** The run whose ending is on show, which needs no more looks. */
let settled = null;
let listed = "";

/** @type {(tag: string, text: string, className?: string) => HTMLElement} */
function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** @type {(route: string, options?: RequestInit) => Promise<Response>} */
async function ask(route, options = {}) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`api/v1/${route}`, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  $("unlock").hidden = response.status !== 401;
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/** Runs an action of the user's, and shows its error. @type {(action: () => Promise<void>) => Promise<void>} */
async function attempt(action) {
  $("problem").hidden = true;
  try {
    await action();
  } catch (error) {
    Object.assign($("problem"), { textContent: error.message, hidden: false });
  }
}

/** @type {(value: ?number) => string} */
const figure = (value) => (value == null ? "–" : String(Number(value.toPrecision(5))));
/** @type {(share: ?number) => string} */
const percent = (share) => (share == null ? "–" : `${(100 * share).toFixed(2)}%`);
/** @type {() => string} */
const chosen = () => location.hash.replace(/\D/g, "");

/** @type {(file: string, body: BodyInit) => Promise<void>} */
async function submit(file, body) {
  const query = new URLSearchParams({ file });
  for (const flag of ` ${$("flags").value}`.split(/\s+--/).filter((text) => text.trim())) {
    const [name, ...value] = flag.trim().split(/[\s=]+/);
    query.append(name, value.join(" "));
  }
  location.hash = (await (await ask(`runs?${query}`, { method: "POST", body })).json()).id;
}

/** @type {(id: string, title: string, rows: string[][]) => void} */
function fill(id, title, rows) {
  const line = (cells, tag) => {
    const row = document.createElement("tr");
    row.append(...cells.map((cell) => element(tag, cell)));
    return row;
  };
  $(id).replaceChildren(line([title, "with coding", "without"], "th"), ...rows.map((row) => line(row, "td")));
}

/** @type {(id: string, result: object) => Promise<void>} */
async function showResult(id, result) {
  const trials = [result.coded, result.uncoded];
  const row = (label, show) => [label, ...trials.map(show)];
  const { predicted, measured } = result.saving;
  $("saving").textContent = predicted == null
    ? `No saving to state: the plans are ${trials.map((trial) => trial.plan.status).join(" and ")}.`
    : `Coding saves ${percent(measured)} as measured, against ${percent(predicted)} predicted.`;
  fill("figures", "per unit of time", [
    row("plan", (trial) => trial.plan.status),
    row("predicted energy", (trial) => figure(trial.predicted?.energy)),
    row("measured energy", (trial) => figure(trial.measured?.energy)),
    row("energy per delivered packet", (trial) => figure(trial.measured?.energy_per_delivered)),
    row("schedule length", (trial) => figure(trial.plan.schedule_length)),
    row("delivered", (trial) => percent(trial.measured && trial.measured.delivered / trial.measured.offered)),
    row("collisions", (trial) => String(trial.measured?.collisions ?? "–")),
    row("median delay", (trial) => figure(trial.measured?.delay?.p50)),
  ]);
  const share = (trial, cause) => trial.account && trial.account.causes[cause] / trial.predicted.energy;
  const causes = Object.keys((result.coded.account ?? result.uncoded.account)?.causes ?? {});
  const notable = causes.filter((cause) => trials.some((trial) => Math.abs(share(trial, cause)) >= 5e-5));
  fill("account", "share of the prediction", notable.map((cause) => row(cause.replaceAll("_", " "), (trial) => percent(share(trial, cause)))));
  const nodes = (result.coded.account?.nodes ?? []).slice(0, 3).map((node) => `${node.id} (${node.main_cause})`);
  $("culprits").textContent = !notable.length ? "No cause moves the energy by as much as 0.01%." : nodes.length ? `Most was lost at ${nodes.join(", ")}.` : "";
  URL.revokeObjectURL($("picture").src);
  $("picture").src = URL.createObjectURL(await (await ask(`runs/${id}/picture`)).blob());
}

/** @type {(run: object) => string} */
function describe({ result, error, progress, live }) {
  if (result || error || !progress) return result ? `${result.reason}.` : error ?? "";
  const side = progress.coded ? "with coding" : "without coding";
  if (progress.stage === "planning") return `Planning ${side}: cost ${figure(progress.cost)}, bound ${figure(progress.bound)}`;
  return live ? `Live: ${progress.offered} packets so far. The figures are at /metrics.` : `Simulating ${side}`;
}

/** @type {() => Promise<void>} */
async function showRun() {
  const id = chosen();
  $("welcome").hidden = Boolean(id);
  if (!id) $("run").hidden = true;
  if (!id || id === settled) return;
  const run = await (await ask(`runs/${id}`)).json();
  if (run.result) await showResult(id, run.result);
  if (id !== chosen()) return;
  const hasEnded = ENDED.includes(run.state);
  $("name").textContent = run.name;
  Object.assign($("state"), { textContent: run.verdict ?? run.state, className: `badge ${run.verdict ?? run.state}` });
  $("reason").textContent = describe(run);
  if (run.progress?.packets && !run.live) $("progress").value = run.progress.offered / run.progress.packets;
  else $("progress").removeAttribute("value");
  for (const part of ["progress", "cancel"]) $(part).hidden = hasEnded;
  for (const part of ["result", "save-report", "save-json"]) $(part).hidden = !run.result;
  $("run").hidden = false;
  settled = hasEnded ? id : null;
}

/** @type {() => Promise<void>} */
async function showList() {
  const runs = await (await ask("runs?brief=true&limit=20")).json();
  // Rebuilding an unchanged list would take the keyboard's focus away.
  const signature = JSON.stringify([chosen(), runs.map((run) => [run.id, run.state])]);
  if (signature === listed) return;
  listed = signature;
  $("runs").replaceChildren(...runs.map((run) => {
    const [item, link] = [document.createElement("li"), Object.assign(document.createElement("a"), { href: `#${run.id}` })];
    link.setAttribute("aria-current", String(run.id === chosen()));
    link.append(element("span", run.name, "name"), element("span", run.verdict ?? run.state, `badge ${run.verdict ?? run.state}`));
    item.append(link);
    return item;
  }));
}

/** @type {(name: string, blob: Blob) => void} */
function save(name, blob) {
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name }).click();
}

/** @type {() => Promise<void>} */
async function loadExamples() {
  const examples = await (await ask("examples")).json();
  $("examples").replaceChildren(...examples.map(({ name, text }) => new Option(name, text)));
}

/** @type {(target: EventTarget, type: string, action: (event: Event) => Promise<void>) => void} */
function on(target, type, action) {
  target.addEventListener(type, (event) => {
    event.preventDefault();
    attempt(() => action(event));
  });
}

on($("submit"), "submit", () => submit(`${$("examples").selectedOptions[0].text}.toml`, $("examples").value));
on($("file"), "change", async () => {
  const [file] = $("file").files;
  if (file) await submit(file.name, file).finally(() => { $("file").value = ""; });
});
document.addEventListener("dragover", (event) => event.preventDefault());
on(document, "drop", async ({ dataTransfer }) => { for (const file of [...dataTransfer.files]) await submit(file.name, file); });
on($("unlock"), "submit", () => { sessionStorage.setItem("token", $("token").value); return loadExamples(); });
on($("cancel"), "click", () => ask(`runs/${chosen()}/cancel`, { method: "POST" }));
on($("delete"), "click", async () => {
  if (!confirm("Delete this run and its result?")) return;
  await ask(`runs/${chosen()}`, { method: "DELETE" });
  location.hash = "";
});
on($("save-report"), "click", async () => save(`run-${chosen()}.html`, await (await ask(`runs/${chosen()}/report`)).blob()));
on($("save-json"), "click", async () => {
  const { result } = await (await ask(`runs/${chosen()}`)).json();
  save(`run-${chosen()}.json`, new Blob([JSON.stringify(result, null, 2)]));
});
on(window, "hashchange", showRun);

(async () => {
  await attempt(loadExamples);
  for (;;) {
    // A daemon that is restarting answers again soon, so a failed look is not shown.
    await Promise.allSettled([showList(), showRun()]);
    await new Promise((resume) => setTimeout(resume, document.hidden ? 5000 : 500));
  }
})();
