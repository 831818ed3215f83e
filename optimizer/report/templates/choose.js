// The section for choosing. All that it shows follows from the form and `view`, which the address keeps.
const form = find("#controls");
const fields = all("#controls input, #controls select");
const usual = new Map(fields.map((field) => [field.name, field.value]));
const onFront = (trial) => trial.number in data.designs;
const front = data.trials.filter(onFront);
const trialOf = (number) => front.find((trial) => String(trial.number) === String(number));
const view = { trial: "", kept: "", sort: "" };
let plotted;

function make(tag, text, ...children) {
  const element = document.createElement(tag);
  element.textContent = text;
  element.append(...children);
  return element;
}

// A figure also meets a limit if its printed form does, so that typing that keeps the design.
function withinLimits(trial) {
  return data.facts.every(({ key, sign }, index) => {
    const limit = form.elements[key]?.value ?? "";
    const [exact, , printed] = trial.facts[index] ?? [];
    return limit === "" || sign * exact >= sign * limit || sign * printed >= sign * limit - 1e-9;
  });
}

// With only a score to reach, take the cheapest design. Under any other limit, take the best.
function standIn(kept) {
  const [score, ...others] = data.facts;
  if (others.every(({ key }) => !form.elements[key]?.value)) return kept[0];
  const merit = (trial) => score.sign * (trial.facts[0]?.[0] ?? -score.sign * Infinity);
  return kept.reduce((best, trial) => (merit(trial) > merit(best) ? trial : best), kept[0]);
}

// The commonest values get a colour each, and the rest share one.
function groupsBy(dimension, trials) {
  if (dimension < 0) return [["Within the limits", trials]];
  const groups = new Map();
  for (const trial of trials) {
    const value = trial.values[dimension];
    if (!groups.has(value)) groups.set(value, []);
    groups.get(value).push(trial);
  }
  const weight = (members) => members.length + trials.length * members.filter(onFront).length;
  const ranked = [...groups].sort((a, b) => weight(b[1]) - weight(a[1]));
  const rest = ranked.length > data.style.colours.length ? ranked.splice(data.style.colours.length - 1) : [];
  ranked.sort((a, b) => a[0].localeCompare(b[0], "en", { numeric: true }));
  return rest.length ? [...ranked, ["(others)", rest.flatMap((group) => group[1])]] : ranked;
}

function plot(chosen) {
  const [x, y] = ["x", "y"].map((name) => form.elements[name].selectedIndex);
  const placed = data.trials.filter((trial) => trial.figures[x] !== null && trial.figures[y] !== null);
  const trace = (name, trials, marker) => ({
    name: name.length > 40 ? name.slice(0, 39) + "…" : name,
    mode: "markers",
    x: trials.map((trial) => trial.figures[x]),
    y: trials.map((trial) => trial.figures[y]),
    customdata: trials.map((trial) => trial.number),
    hovertext: trials.map((trial) => trial.hover),
    hoverinfo: "text",
    marker: {
      size: trials.map((trial) => (onFront(trial) ? 11 : 5)),
      opacity: trials.map((trial) => (onFront(trial) ? 1 : 0.45)),
      line: { width: 0 },
      ...marker,
    },
  });
  const { colours, symbols, grey } = data.style;
  const groups = groupsBy(form.elements.colour.selectedIndex - 1, placed.filter(withinLimits));
  const ring = { color: "#000", symbol: "circle-open", size: 22, line: { width: 2 } };
  const traces = [
    trace("Outside the limits", placed.filter((trial) => !withinLimits(trial)), { color: grey }),
    ...groups.map(([name, trials], index) => trace(name, trials, { color: colours[index], symbol: symbols[index] })),
    { ...trace("Shown below", chosen ? [chosen] : [], ring), hoverinfo: "skip" },
  ];
  const layout = structuredClone(data.blank.layout);
  layout.legend.itemsizing = "constant";
  layout.uirevision = `${x} ${y}`; // keeps a zoom
  for (const [axis, figure] of [[layout.xaxis, x], [layout.yaxis, y]]) {
    axis.title.text = data.figures[figure].title;
    const values = placed.map((trial) => trial.figures[figure]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    axis.type = data.figures[figure].log && least > 0 ? "log" : "linear";
    if (axis.type === "log" && most > 10 * least) axis.dtick = "D2";
  }
  draw(find("#explorer"), { data: traces.filter((each) => each.x.length), layout });
}

function list(kept, chosen) {
  const descending = view.sort.startsWith("-");
  const key = view.sort.slice(Number(descending));
  const column = data.facts.findIndex((fact) => fact.key === key);
  const place = (trial) => (descending ? -1 : 1) * (trial.facts[column]?.[0] ?? NaN);
  const lacks = (trial) => Number.isNaN(place(trial));
  const sorted = [...front].sort((a, b) => lacks(a) - lacks(b) || place(a) - place(b) || 0);
  const body = find("#designs tbody");
  sorted.forEach((trial, at) => {
    const row = body.querySelector(`[data-row="${trial.number}"]`);
    row.hidden = !kept.includes(trial);
    row.ariaCurrent = trial === chosen ? "true" : null;
    if (body.rows[at] !== row) body.insertBefore(row, body.rows[at]);
  });
  for (const button of all("[data-sort]")) {
    button.parentNode.ariaSort = button.dataset.sort !== key ? null : descending ? "descending" : "ascending";
  }
  find("#count").textContent = `${kept.length} of ${front.length} front designs meet these limits. `
    + (kept.length ? "Click a large point, or a design's number, to see it in full." : "Loosen a limit.");
}

// The figures of one design, or of two side by side with the stages in which they differ marked.
function tabulate(trials) {
  const row = (title, cell) => make("tr", "", make("th", title), ...trials.map((trial) => make("td", "", ...cell(trial))));
  const text = (trial, index) => {
    const { interval } = data.designs[trial.number];
    return (trial.facts[index]?.[1] ?? "–") + (index === 0 && interval ? ` (${interval})` : "");
  };
  const stages = (trial) => data.designs[trial.number].stages.map((stage) => {
    const isShared = trials.every((other) => data.designs[other.number].stages.includes(stage));
    return make("div", "", isShared ? stage : make("mark", stage));
  });
  const rows = data.facts.map(({ title }, index) => row(title, (trial) => [text(trial, index)]));
  if (trials.length > 1) {
    rows.unshift(row("", (trial) => [make("b", `Trial ${trial.number}`)]));
    rows.push(row("Design", stages));
  }
  find("#facts").replaceChildren(...rows);
}

function describe(trial) {
  const design = data.designs[trial.number];
  const other = trialOf(view.kept);
  tabulate(other && other !== trial ? [trial, other] : [trial]);
  find("#keep").textContent = other ? `Stop comparing with trial ${other.number}` : "Keep it, to compare with another";
  if (plotted === trial) return;
  plotted = trial;
  find("#design h3").textContent = `Trial ${trial.number}`;
  find("#design .chain").replaceChildren(...design.stages.map((stage) => make("li", stage)));
  find("#design .note").textContent = design.note;
  find("#command").textContent = design.command;
  find("#copy").textContent = "Copy";
  all("#design .plot").forEach((element) => Plotly.purge(element));
  const plots = design.charts.map(() => Object.assign(make("div", ""), { className: "plot" }));
  find("#design .grid").replaceChildren(
    ...design.charts.map(([title], index) => make("figure", "", make("figcaption", title), plots[index])));
  design.charts.forEach(([, chart], index) => draw(plots[index], chart));
}

function render() {
  const kept = front.filter(withinLimits);
  const wanted = trialOf(view.trial) ?? trialOf(data.recommended);
  const chosen = kept.includes(wanted) ? wanted : standIn(kept);
  find("#design").hidden = !chosen;
  if (chosen) describe(chosen);
  plot(chosen);
  list(kept, chosen);
}

function change(changes = {}) {
  Object.assign(view, changes);
  const given = fields.filter(({ name, value }) => value !== usual.get(name)).map(({ name, value }) => [name, value]);
  const state = new URLSearchParams([...given, ...Object.entries(view).filter(([, value]) => value !== "")]);
  history.replaceState(null, "", `#${state}`);
  find("#link").textContent = "Copy a link to this view";
  render();
}

function restore() {
  const state = new URLSearchParams(location.hash.slice(1));
  for (const field of fields) {
    field.value = state.get(field.name) ?? usual.get(field.name);
    if (field.selectedIndex < 0) field.value = usual.get(field.name);
  }
  for (const key in view) view[key] = state.get(key) ?? "";
  render();
}

// Asking for a design lifts the limits that it breaks, so that the page never contradicts itself.
function show(number) {
  const trial = trialOf(number);
  const limits = all("#controls input");
  const typed = limits.map((input) => input.value);
  limits.forEach((input) => (input.value = ""));
  limits.forEach((input, index) => {
    input.value = typed[index];
    if (!withinLimits(trial)) input.value = "";
  });
  change({ trial: number });
  find("#design").scrollIntoView();
  find("#design h3").focus({ preventScroll: true });
}

async function copy(button, text) {
  try {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
  } catch {
    button.textContent = button.id === "copy" ? "Press Ctrl+C" : "Copy it from the address bar";
  }
}

const onClick = (selector, act) => all(selector).forEach((each) => each.addEventListener("click", () => act(each)));
onClick("button[data-trial]", (button) => show(button.dataset.trial));
onClick("[data-sort]", ({ dataset: { sort } }) => change({ sort: view.sort === sort ? `-${sort}` : sort }));
onClick("#keep", () => change({ kept: trialOf(view.kept) ? "" : plotted.number }));
onClick("#link", (button) => copy(button, location.href));
onClick("#copy", (button) => {
  getSelection().selectAllChildren(find("#command"));
  copy(button, find("#command").textContent);
});
document.addEventListener("design", ({ detail }) => show(detail));
form.addEventListener("input", () => change());
form.addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", restore);
addEventListener("pageshow", ({ persisted }) => persisted && restore());
restore();
