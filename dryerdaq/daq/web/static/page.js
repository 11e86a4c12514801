"use strict";
// Keeps the page up to date. The daemon sends each part as HTML, with users' text escaped.

const POLL_MS = 2000;
const LONG_RUN_POLL_MS = 10_000; // a sample is then under a pixel wide
const RUN_LIST_POLL_MS = 20_000;
const PATIENCE_MS = 6000;
const STORED_PAGES = ["runs", "run", "study"];

/** What is on show. It is replaced on each move, so that a late answer can be told and dropped. */
let shown = null;
let heardAt = null;
let plotlyLoaded = null;

/** From #/, #/rig/NAME or #/run/ID, each with any ?overlay=ID; #/runs; #/tending; or #/study?QUERY. */
function placeOf(hash) {
  const [path, query] = hash.replace(/^#\/?/, "").split("?");
  const [page, name = ""] = path.split("/");
  const decoded = page === "study" ? query : new URLSearchParams(`name=${name}`).get("name");
  return { page, name: decoded, overlay: new URLSearchParams(query).get("overlay") ?? "" };
}

/** Changes only what differs, so that focus, selections and open menus survive an update. */
function patch(old, fresh) {
  const nodes = [...fresh.childNodes];
  while (old.childNodes.length > nodes.length) old.lastChild.remove();
  for (const [index, node] of nodes.entries()) {
    const there = old.childNodes[index];
    if (!there) old.append(node);
    else if (node.dataset?.keep && node.dataset.keep === there.dataset?.keep) continue;
    else if (there.isEqualNode(node)) continue;
    else if (there.cloneNode().isEqualNode(node.cloneNode())) patch(there, node);
    else there.replaceWith(node);
  }
}

function fill(parts) {
  for (const [id, html] of Object.entries(parts)) {
    const template = document.createElement("template");
    template.innerHTML = html;
    localTimes(template.content);
    patch(byId(id), template.content);
  }
}

function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !text;
}

/** After any failed poll the numbers on show are old, even if the daemon did answer. */
function showConnection(error) {
  const isLost = Boolean(error) && !(error instanceof Refusal);
  const since = heardAt ? ` What you see is from ${heardAt.toLocaleString()}.` : "";
  say("lost", isLost ? `No connection to the daemon.${since} Trying again…` : "");
  document.body.classList.toggle("lost", Boolean(error));
  if (!error) heardAt = new Date();
}

function showFailure(view, source, error) {
  view.failures[source] = error?.message;
  say("failure", Object.values(view.failures).filter(Boolean).join(" "));
}

function showTitle(site, view) {
  say("site", site);
  const period = view.rig && byId("now").querySelector("[data-state] .value")?.textContent.trim();
  document.title = [period, view.rig, site, "dryerdaq"].filter(Boolean).join(" · ");
}

async function updateNow(view) {
  const query = new URLSearchParams(view.page === "rig" ? { rig: view.name } : {});
  const address = view.page === "tending" ? "api/page/tending" : `api/page/now?${query}`;
  const now = await ask(address, { patienceMs: PATIENCE_MS });
  if (view !== shown) return;
  const isLive = !STORED_PAGES.includes(view.page);
  fill(isLive ? now.parts : { problems: now.parts.problems });
  if (isLive) {
    // A run that has just ended or begun is not left waiting for a long run's slow polls.
    const state = `${now.run} ${Boolean(byId("now").querySelector(".tiles"))}`;
    if (state !== view.state) view.dueAt = 0;
    Object.assign(view, { rig: now.rig, run: now.run, state });
    if (view.run !== view.drawn) byId("run").hidden = true;
  }
  byId("forget").hidden = !tokens[TOKEN_KEY];
  showTitle(now.site, view);
}

/** It is 5 MB, so the numbers are shown before it is fetched. */
function loadPlotly() {
  plotlyLoaded ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.min.js" });
    script.onload = resolve;
    script.onerror = () => {
      plotlyLoaded = null;
      reject(new Refusal("The script that draws the figures could not be fetched."));
    };
    document.head.append(script);
  });
  return plotlyLoaded;
}

const runAddress = (view) => `api/page/runs/${encodeURIComponent(view.run)}`;

/** A thinned figure that is zoomed in gets the samples of that stretch. */
async function zoomed(plot, change) {
  const view = shown;
  const { id, unit_s: unitS } = plot.chart;
  const [from, to] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
  if (!view.thinned || !unitS || (from === undefined && !change["xaxis.autorange"])) return;
  const zoom = (view.zooms[id] = {});
  if (from !== undefined) {
    const stretch = { from_s: from * unitS, to_s: to * unitS, overlay: view.overlay };
    zoom.lines = (await ask(`${runAddress(view)}/zoom?${new URLSearchParams(stretch)}`))[id];
  }
  if (view === shown && view.zooms[id] === zoom) await drawFigures(view);
}

/** The zoomed stretch in detail, within the thinned whole. */
function withDetail(line, detail) {
  if (!detail) return line;
  const before = line.x.findLastIndex((x) => x != null && x < detail.x[0]) + 1;
  const after = line.x.findIndex((x) => x != null && x > detail.x.at(-1));
  // A gap at either end of the stretch stays a gap.
  const head = line.x[before] == null ? before + 1 : before;
  const tail = line.x[after - 1] == null ? after - 1 : after;
  const spliced = (key) => line[key] && [
    ...line[key].slice(0, head),
    ...(detail[key] ?? detail.x.map(() => null)),
    ...(after < 0 ? [] : line[key].slice(tail)),
  ];
  return { ...line, x: spliced("x"), y: spliced("y"), low: spliced("low"), high: spliced("high") };
}

async function drawFigures(view) {
  const charts = view.charts.map((chart) => {
    const detail = (line) => view.zooms[chart.id]?.lines?.find(({ name }) => name === line.name);
    return { ...chart, lines: chart.lines.map((line) => withDetail(line, detail(line))) };
  });
  if (charts.length) await loadPlotly();
  if (view !== shown) return;
  await drawCharts(byId("charts"), charts.filter((chart) => !chart.further));
  await drawCharts(byId("further"), charts.filter((chart) => chart.further));
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    plot.removeAllListeners("plotly_relayout");
    plot.on("plotly_relayout", (change) => zoomed(plot, change).catch(() => {}));
  }
}

function clearFigures() {
  for (const id of ["charts", "further"]) drawCharts(byId(id), []);
}

async function updateRun(view) {
  const { run, overlay } = view;
  const query = new URLSearchParams({ overlay, ...(byId("more").open && { further: "" }) });
  const asked = `${runAddress(view)}?${query}`;
  query.set("have", asked === view.asked ? view.revision : "");
  say("reading", run === view.drawn ? "" : "Reading the run…");
  const answer = await ask(`${runAddress(view)}?${query}`)
    .finally(() => view === shown && say("reading", ""));
  if (!answer || view !== shown || run !== view.run) return;
  if (answer.open_on && view.page === "run") {
    location.replace(`#/rig/${encodeURIComponent(answer.open_on)}`);
    return;
  }
  if (run !== view.drawn || !answer.open_on) view.zooms = {};
  if (run !== view.drawn) clearFigures();
  Object.assign(view, { drawn: run, charts: answer.charts, thinned: answer.thinned });
  fill(answer.parts);
  if (byId("overlay")) byId("overlay").value = view.overlay;
  byId("more").hidden = !answer.has_further;
  byId("run").hidden = false;
  await drawFigures(view);
  Object.assign(view, { asked, revision: answer.revision });
  if (answer.thinned && view.dueAt) view.dueAt = performance.now() + LONG_RUN_POLL_MS;
}

async function updateList(view) {
  const { parts } = await ask("api/page/runs");
  if (view !== shown) return;
  fill(parts);
  showTicks();
  if (view.dueAt) view.dueAt = performance.now() + RUN_LIST_POLL_MS;
}

/** It takes seconds of the daemon's machine, so it is made once. */
async function updateStudy(view) {
  if (view.isStudied) return;
  view.isStudied = true;
  say("reading", "Comparing the runs…");
  try {
    const { parts } = await ask(`api/page/study?${view.name}`);
    if (view === shown) fill(parts);
  } catch (error) {
    view.isStudied = error instanceof Refusal;
    if (view.isStudied && view === shown) showFailure(view, "study", error);
    else throw error;
  } finally {
    if (view === shown) say("reading", "");
  }
}

/** What comes from the store may be slow, so it never holds up the numbers. */
async function updateStored(view) {
  const update = { runs: updateList, study: updateStudy }[view.page] ?? (view.run && updateRun);
  if (!update || view.isBusy || performance.now() < view.dueAt) return;
  Object.assign(view, { isBusy: true, dueAt: performance.now() });
  try {
    await update(view);
    if (view === shown) showFailure(view, "stored", null);
  } catch (error) {
    if (view !== shown) return;
    if (error instanceof Refusal) showFailure(view, "stored", error);
    else if (!document.body.classList.contains("lost")) console.warn(error);
  }
  view.isBusy = false;
  if (view === shown && view.dueAt === 0) updateStored(view);
}

async function poll() {
  const view = shown;
  if (view.isPolling) return;
  view.isPolling = true;
  try {
    await updateNow(view);
    showConnection(null);
    if (view === shown) showFailure(view, "now", null);
    updateStored(view);
  } catch (error) {
    showConnection(error);
    if (error instanceof Refusal && view === shown) showFailure(view, "now", error);
  }
  view.isPolling = false;
}

function refresh() {
  shown.dueAt = 0;
  poll();
}

function move() {
  const place = placeOf(location.hash);
  if (place.page === shown?.page && place.name === shown.name) {
    Object.assign(shown, { overlay: place.overlay, zooms: {} });
  } else {
    shown = { ...place, run: place.page === "run" ? place.name : null, failures: {}, zooms: {} };
    fill({ now: "", health: "" });
    for (const id of ["failure", "reading"]) say(id, "");
    byId("run").hidden = true;
    byId("past").hidden = place.page !== "run";
    const live = place.page === "tending" ? "tending" : "rigs";
    const tab = STORED_PAGES.includes(place.page) ? "runs" : live;
    for (const link of document.querySelectorAll(".bar nav a")) {
      link.ariaCurrent = link.id === `to-${tab}` ? "page" : null;
    }
    scrollTo(0, 0);
  }
  refresh();
}

document.addEventListener("change", ({ target }) => {
  if (target.id !== "overlay") return;
  const query = target.value ? `?${new URLSearchParams({ overlay: target.value })}` : "";
  location.replace((location.hash.split("?")[0] || "#/") + query);
});
byId("more").addEventListener("toggle", refresh);
matchMedia("(prefers-color-scheme: dark)")
  .addEventListener("change", () => shown.charts && drawFigures(shown));
document.addEventListener("visibilitychange", () => document.hidden || refresh());
addEventListener("hashchange", move);
setInterval(() => document.hidden || poll(), POLL_MS);
move();
