"use strict";
// A span is [route, place, start, end, units]. Step -1 stands for the whole plan.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("step");
const sum = (units) => [...units.values()].reduce((total, count) => total + count, 0);
const largest = (units) => [...units.values()].reduce((most, count) => Math.max(most, count), 1);
const number = (count) => count.toLocaleString("en");

function tally(spans, counts) {
  const units = new Map();
  for (const [, place, start, end, count] of spans) {
    if (counts(start, end)) units.set(place, (units.get(place) || 0) + count);
  }
  return units;
}

function peak(spans) {
  const changes = spans.flatMap(([, place, start, end, units]) => [[start, units, place], [end, -units, place]]);
  const present = new Map();
  let most = 1;
  for (const [, change, place] of changes.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    present.set(place, (present.get(place) || 0) + change);
    most = Math.max(most, present.get(place));
  }
  return most;
}

const supplied = tally(data.supply.map(([node, step, units]) => [0, node, step, step, units]), () => true);
const peakOnArc = peak(data.passages);
const peakAtNode = Math.max(peak(data.waits), largest(supplied));
const radius = (share) => 3 + (byId("map").classList.contains("small") ? 9 : 6) * Math.sqrt(share);

function drawWalkers(step) {
  const walkers = new Map();
  for (const [, arc, start, end, units] of data.passages) {
    if (start <= step && step < end) {
      const key = `${arc} ${(step - start + 0.5) / (end - start)}`;
      walkers.set(key, (walkers.get(key) || 0) + units);
    }
  }
  byId("walkers").replaceChildren();
  for (const [key, units] of walkers) {
    const [arc, share] = key.split(" ");
    const path = byId(`arc${arc}`);
    const { x, y } = path.getPointAtLength(share * path.getTotalLength());
    const dot = document.createElementNS(path.namespaceURI, "circle");
    for (const [name, value] of [["cx", x], ["cy", y], ["r", radius(units / peakOnArc)]]) dot.setAttribute(name, value);
    byId("walkers").append(dot);
  }
}

function drawHazards(step) {
  for (const [arc, changes] of Object.entries(data.hazards)) {
    const shade = changes.findLast(([start]) => start <= step)?.[1] ?? 0;
    byId(`hazard${arc}`).style.opacity = (0.3 * shade) / data.shades;
  }
  byId("hazard-key").hidden = !data.mostClosed;
  const percent = Number((100 * data.mostClosed).toPrecision(2));
  byId("hazard-text").textContent = `may be closed in step ${step} (darkest: ${percent}%)`;
}

function draw() {
  const step = Number(slider.value);
  const whole = step < 0;
  const now = (start, end) => whole || (start <= step && step < end);
  const moving = tally(data.passages, now);
  const waiting = whole ? supplied : tally(data.waits, now);
  const safe = tally(data.arrivals, (start) => (whole || start <= step) && start <= (data.deadline ?? Infinity));
  const most = whole ? largest(moving) : peakOnArc;
  for (const path of document.querySelectorAll(".loads path")) {
    const units = moving.get(Number(path.id.slice("arc".length)));
    path.setAttribute("stroke-width", units ? 1 + ((whole ? 9 : 5) * units) / most : 0);
  }
  for (const node of document.querySelectorAll(".node, .sink")) {
    const units = (node.matches(".sink") ? safe : waiting).get(Number(node.id.slice("node".length)));
    node.classList.toggle("busy", Boolean(units));
    node.querySelector("circle")?.setAttribute("r", radius((units || 0) / peakAtNode));
    node.querySelector(".count").textContent = units ? number(units) : "";
  }
  drawWalkers(step);
  drawHazards(whole ? data.last : step);
  byId("orange").textContent = whole ? "units at a source" : "units waiting";
  const saved = `${number(sum(safe))} of ${number(data.everyone)} at an exit`;
  byId("status").textContent = whole
    ? `Whole plan: ${saved}`
    : `Step ${step}: ${number(sum(waiting))} waiting, ${number(sum(moving))} moving, ${saved}`;
}

let timer = null;
function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, Math.max(80, Math.min(700, 15000 / (data.last + 1)))) : null;
  byId("play").textContent = playing ? "Pause" : "Play";
}

function advance() {
  slider.value = (Number(slider.value) + 1) % (data.last + 1);
  draw();
  if (Number(slider.value) === data.last) setPlaying(false);
}

function choose(event) {
  const row = event.target.closest("tr[tabindex]");
  if (!row || (event.type === "keydown" && event.key !== "Enter")) return;
  const legs = data.passages.filter(([route]) => String(route + 1) === row.dataset.route);
  byId("chosen").setAttribute("d", legs.map(([, arc]) => byId(`arc${arc}`).getAttribute("d")).join(""));
  slider.value = row.dataset.step ?? slider.value;
  setPlaying(false);
  draw();
  byId("atlas").scrollIntoView();
}

slider.addEventListener("input", () => { setPlaying(false); draw(); });
byId("play").addEventListener("click", () => setPlaying(timer === null));
document.addEventListener("click", choose);
document.addEventListener("keydown", choose);
byId("filter").addEventListener("input", ({ target }) => {
  for (const row of document.querySelectorAll("#groups tbody tr")) {
    row.hidden = !row.querySelector(".text").textContent.toLowerCase().includes(target.value.toLowerCase());
  }
});
draw();
