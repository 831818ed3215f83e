"use strict";
// Text from the study goes in through textContent only. Labels for plotly come escaped.
const data = JSON.parse(document.getElementById("data").textContent);
const find = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const onFront = (trial) => trial.number in data.designs;
let chosen = data.recommended;

function draw(element, chart) {
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };
  const isNew = !element.data;
  Plotly.react(element, chart.data, structuredClone(chart.layout), config);
  if (isNew) {
    element.on("plotly_click", ({ points }) => {
      const point = points.find((each) => each.customdata in data.designs);
      if (point) open(point.customdata);
    });
  }
}

function make(tag, text, ...children) {
  const element = document.createElement(tag);
  element.textContent = text;
  element.append(...children);
  return element;
}

// A plot in a closed section has no size, so it is drawn when the section opens.
function drawVisible() {
  for (const element of all("[data-chart]")) {
    if (!element.data && !element.closest("details:not([open])")) draw(element, data.charts[element.id]);
  }
}

function withinLimits(trial) {
  return all("#controls input").every(({ value, dataset: { figure, unit, sign } }) =>
    value === "" || sign * trial.figures[figure] <= sign * value * unit);
}

// The commonest values get a colour each, and the rest share one.
function groupsBy(dimension, trials) {
  if (dimension === "") return [["Within the limits", trials]];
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

function explore() {
  const [x, y, colour] = ["x", "y", "colour"].map((name) => find("#controls").elements[name].value);
  const kept = data.trials.filter(withinLimits);
  const numbers = new Set(kept.map((trial) => trial.number));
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
  const traces = [
    trace("Outside the limits", data.trials.filter((trial) => !numbers.has(trial.number)), { color: grey }),
    ...groupsBy(colour, kept).map(([name, trials], index) =>
      trace(name, trials, { color: colours[index], symbol: symbols[index] })),
    trace("Shown below", data.trials.filter((trial) => trial.number === chosen),
      { color: "#000", symbol: "circle-open", size: 22, line: { width: 2 } }),
  ];
  const layout = structuredClone(data.blank.layout);
  layout.legend.itemsizing = "constant";
  for (const [axis, figure] of [[layout.xaxis, x], [layout.yaxis, y]]) {
    axis.title.text = data.figures[figure].title;
    const values = data.trials.map((trial) => trial.figures[figure]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    axis.type = data.figures[figure].log && least > 0 ? "log" : "linear";
    if (axis.type === "log" && most > 10 * least) axis.dtick = "D2";
  }
  draw(find("#explorer"), { data: traces.filter((each) => each.x.length), layout });

  const rows = all("#designs tbody tr");
  for (const row of rows) {
    row.hidden = !numbers.has(Number(row.dataset.row));
    row.ariaCurrent = Number(row.dataset.row) === chosen ? "true" : null;
  }
  const left = rows.filter((row) => !row.hidden).length;
  find("#count").textContent = `${left} of ${rows.length} front designs meet these limits. `
    + (left ? "They are the large points; click one, or its number, to see it in full." : "Loosen one.");
}

function show(number) {
  chosen = number;
  const design = data.designs[number];
  find("#design h3").textContent = `Trial ${number}`;
  find("#design .chain").replaceChildren(...design.stages.map((stage) => make("li", stage)));
  find("#design .note").textContent = design.note;
  find("#command").textContent = design.command;
  find("#copy").textContent = "Copy";
  all("#design .plot").forEach((element) => Plotly.purge(element));
  const plots = design.charts.map(() => Object.assign(make("div", ""), { className: "plot" }));
  find("#design .grid").replaceChildren(
    ...design.charts.map(([title], index) => make("figure", "", make("figcaption", title), plots[index])));
  design.charts.forEach(([, chart], index) => draw(plots[index], chart));
  explore();
}

function open(number) {
  show(number);
  find("#design").scrollIntoView();
  find("#design h3").focus({ preventScroll: true });
}

async function copyCommand() {
  getSelection().selectAllChildren(find("#command"));
  try {
    await navigator.clipboard.writeText(find("#command").textContent);
    find("#copy").textContent = "Copied";
  } catch {
    find("#copy").textContent = "Press Ctrl+C";
  }
}

drawVisible();
all("details").forEach((details) => details.addEventListener("toggle", drawVisible));
if (chosen !== null) {
  show(chosen);
  find("#controls").addEventListener("input", explore);
  find("#controls").addEventListener("submit", (event) => event.preventDefault());
  find("#copy").addEventListener("click", copyCommand);
  for (const button of all("button[data-trial]")) {
    button.addEventListener("click", () => open(Number(button.dataset.trial)));
  }
}
document.body.dataset.ready = "true";
