// Asks for the run's state each second, and shows it. Whatever comes from the run is only ever set as text.

import { clear, draw } from "./plots.js";

const POLL_MS = 1000;
const PANELS = {
  spectrum: ["Spectrum", "No sweep yet"],
  sphere: ["Sphere", "No scan yet"],
  timeline: ["Bursts", "No record of the bursts yet"],
};

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

// Only if its data have changed, so that a selection, a focus or an open list stays.
const shown = new Map();
function fill(target, data, build) {
  const text = JSON.stringify(data);
  if (shown.get(target) !== text) target.replaceChildren(...build(data).filter(Boolean));
  shown.set(target, text);
}
const byId = (id) => document.getElementById(id);

async function ask(path) {
  const reply = await fetch(path);
  return reply.ok ? reply.json() : { refused: await reply.text() };
}

// Judged plots are kept, so that they can be looked at after `run --watch` has ended.
const kept = new Map();
async function plotOf(choice, range) {
  const name = `${choice.key} ${choice.version}`;
  if (kept.has(name)) return kept.get(name);
  const query = { key: choice.key, ...(range && { low: range[0], high: range[1] }) };
  const plot = await ask(`plot?${new URLSearchParams(query)}`);
  if (choice.judged && !plot.refused) kept.set(name, plot);
  return plot;
}

class Panel {
  constructor(name) {
    const [heading, nothing] = PANELS[name];
    Object.assign(this, { name, nothing, choices: [], chosen: null, range: null, asked: 0 });
    this.list = element("select");
    this.list.ariaLabel = `${heading}: what to show`;
    this.list.onchange = () => this.choose(this.list.value);
    this.title = element("p");
    this.plot = element("div", "plot");
    this.readout = element("p", "readout");
    this.caption = element("p", "quiet");
    const bar = element("div", "bar", element("h2", "", heading), this.list);
    byId(name).append(bar, this.title, this.plot, this.caption, this.readout);
  }

  choose(key) {
    this.chosen = key;
    this.range = null;
    this.update(state);
  }

  async update({ choices = [], first = {}, phase }) {
    const own = choices.filter((choice) => choice.panel === this.name);
    const choice = [this.chosen, first[this.name], this.name].map((key) => own.find((c) => c.key === key)).find(Boolean);
    fill(this.list, own.map(({ key, group, label }) => [key, group, label]), (options) =>
      [...new Set(options.map(([, group]) => group))].map((label) =>
        Object.assign(
          element("optgroup", "", ...options.filter((o) => o[1] === label).map(([key, , text]) => new Option(text, key))),
          { label },
        )));
    this.list.hidden = !choice;
    if (!choice) return this.empty(phase === "finished" ? "None in this folder" : this.nothing);
    if (this.list.value !== choice.key) this.list.value = choice.key;
    const wanted = JSON.stringify([choice.key, choice.version, this.range]);
    if (wanted === this.drawn) return;
    const turn = ++this.asked;
    const plot = await plotOf(choice, this.range).catch(() => null);
    if (!plot || turn !== this.asked) return;
    if (plot.refused) return this.empty(plot.refused);
    this.title.textContent = plot.figure.title;
    this.caption.textContent = plot.caption;
    this.drawn = wanted;
    await draw(this.plot, this.readout, plot.figure, state.simulated, (range) => {
      const moved = JSON.stringify(range) !== JSON.stringify(this.range);
      this.range = range;
      if (moved && plot.thinned) this.update(state);
    });
  }

  empty(text) {
    clear(this.plot, this.readout, text);
    this.title.textContent = this.caption.textContent = "";
    this.drawn = null;
  }
}

function tile(className, label, text, ...details) {
  return element("div", className, element("small", "", label), element("b", "", text), ...details);
}

function tiles({ phase, folder, headline, verdict, clock, worst, strongest }) {
  if (phase === "waiting") return [tile("wide", "Now", "Waiting for a run", `${folder} holds none yet.`)];
  const bar = clock?.share != null && Object.assign(element("progress"), { value: clock.share });
  const [margin, ...place] = worst ? worst.text.split(", ") : ["none judged yet"];
  return [
    verdict && tile(verdict, "Verdict", verdict.toUpperCase()),
    tile(`wide ${phase}`, "Now", ...headline),
    strongest && tile(strongest.over ? "over" : "", "Strongest so far, not yet judged", strongest.text, strongest.detail),
    tile(worst?.verdict ?? "waiting", verdict ? "Worst margin" : "Worst margin so far", margin, place.join(", ")),
    clock && tile("", clock.label, clock.text, bar, clock.detail),
  ];
}

// Its first line is the request, its indented lines are a sketch, and the rest explains.
function prompt(text) {
  if (!text) return [];
  scrollTo(0, 0);
  const [request, ...rest] = text.split("\n");
  const sketch = rest.filter((line) => line.startsWith(" ")).join("\n");
  return [
    element("span", "quiet", "The run waits for the operator. Answer in its terminal."),
    element("b", "", request),
    sketch && element("pre", "", sketch),
    element("p", "", rest.filter((line) => !line.startsWith(" ")).join(" ")),
  ];
}

function row({ requirement, mode, verdict, leans, value, limit, margin, where, plots = {} }) {
  const cells = [requirement, mode, verdict + (leans ? "*" : ""), value, limit, margin];
  const made = element("tr", verdict, ...cells.map((text, at) => element("td", at === 2 ? "word" : "", text)));
  made.title = where;
  if (Object.keys(plots).length) {
    made.tabIndex = 0;
    made.onclick = () => {
      const drawing = panels.filter((panel) => plots[panel.name]);
      for (const panel of drawing) panel.choose(plots[panel.name]);
      byId(drawing[0].name).scrollIntoView({ block: "nearest" });
    };
    made.onkeydown = (event) => event.key === "Enter" && made.click();
  }
  return made;
}

function market({ name, verdict, rows, exempt, remarks }) {
  const heads = ["Requirement", "Mode", "Verdict", "Value", "Limit", "Margin"].map((text) => element("th", "", text));
  return [
    name && element("h3", verdict, name, verdict && ": ", verdict && element("span", "word", verdict)),
    rows.length && element("table", "", element("tr", "", ...heads), ...rows.map(row)),
    rows.some((each) => each.leans) && element("p", "quiet", "* leans on a condition that did not pass"),
    exempt.length && element("p", "quiet", `Not applicable: ${exempt.join(", ")}`),
    ...remarks.map(({ verdict, tests, text, remedy }) =>
      element("div", `remark ${verdict}`, element("span", "word", verdict), ` ${tests}: ${text}`, element("p", "", remedy))),
  ];
}

function results([markets, finished]) {
  const hint = finished ? "Choose a row to see its plots." : "Provisional: all is judged again when the run ends.";
  return [element("h2", "", "Verdicts"), element("p", "quiet", hint), ...markets.flatMap(market)];
}

function show(gone) {
  const lost = `The server has ended, so this page no longer changes. To start it again: uwb-bench watch ${state.folder ?? "DIR"}`;
  const over = gone && state.phase === "finished";
  const lines = (className) => (texts) => texts.map((text) => element("p", className, text));
  document.body.classList.toggle("gone", gone && !over);
  fill(byId("problems"), [...(gone && !over ? [lost] : []), ...(state.problems ?? [])], lines("problem"));
  fill(byId("notices"), [...(over ? [lost] : []), ...(state.notices ?? [])], lines("notice"));
  if (!state.phase) return;
  const lead = state.prompt ? "OPERATOR" : state.verdict?.toUpperCase() ?? state.clock?.text ?? state.phase;
  document.title = [lead, state.simulated && "SIMULATED", state.title, "uwb-bench"].filter(Boolean).join(" · ");
  fill(byId("marks"), [state.simulated && "SIMULATED: no evidence of conformity"], (text) => text);
  fill(byId("title"), [state.title ?? "uwb-bench"], (text) => text);
  fill(byId("subject"), [state.subject], (text) => text);
  fill(byId("prompt"), state.prompt ?? "", prompt);
  const { phase, markets = [], choices, ...rest } = state;
  fill(byId("tiles"), { phase, ...rest }, tiles);
  fill(byId("results"), [markets, phase === "finished"], results);
  document.querySelector("main").hidden = phase === "waiting";
}

let state = {};
const panels = Object.keys(PANELS).map((name) => new Panel(name));

async function poll() {
  const answer = await ask("state").catch(() => null);
  try {
    if (answer?.phase) state = answer;
    show(!answer?.phase);
    await Promise.all(panels.map((panel) => panel.update(state)));
    if (answer?.phase === "finished") for (const choice of state.choices.filter((c) => c.judged)) await plotOf(choice);
  } finally {
    setTimeout(poll, POLL_MS);
  }
}
poll();
