// Figures over time. A plot is { title, points, text, limits }, and a point is [time, value].

const MARGIN = { left: 40, right: 10, top: 8, bottom: 18 };
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];

// The columns of viewer/trends.py: people, peak, two for each zone, and two for each line.
const trendOf = (column) => page.trends.rows.map((row) => [row[0], row[column] ?? null]);
const zoneColumn = (index) => 3 + 2 * index;
const lineColumn = (index) => zoneColumn(page.plan.zones.length + index);
const unseenAt = (time) => page.trends.unseen.find(([from, to]) => from < time && time < to);

// The line breaks wherever a value is not known, or nothing was seen between two of them.
function stretchesOf(points) {
  const [stretches, gaps] = [[[]], page.trends.unseen];
  let gap = 0;
  points.forEach(([time, value], index) => {
    const before = points[index - 1]?.[0] ?? time;
    while (gap < gaps.length && gaps[gap][1] <= before) gap++;
    if (value === null || gaps[gap]?.[0] < time) stretches.push([]);
    if (value !== null) stretches.at(-1).push([time, value]);
  });
  return stretches.filter((stretch) => stretch.length);
}

function drawTrend(pen, points, pixel, width) {
  for (const stretch of stretchesOf(points)) {
    const pixels = stretch.map(pixel);
    pen.lineCap = "round";
    stroke(pen, pixels.length > 1 ? pixels : [pixels[0], [pixels[0][0] + 0.5, pixels[0][1]]], colour("pick"), width);
  }
  pen.lineCap = "butt";
}

const highestOf = (points) => points.reduce((most, [, value]) => Math.max(most, value), 0);

function drawSparkline(canvas, column, least) {
  const { pen, width, height } = blank(canvas, 84, 30);
  const from = Math.max(page.span[0], page.time - 300);
  const points = page.trends.rows.filter(([time]) => time >= from && time <= page.time).map((row) => [row[0], row[column] ?? null]);
  const top = Math.max(highestOf(points), least);
  stroke(pen, [[0, height - 1], [width, height - 1]], colour("line"), 1);
  drawTrend(pen, points, ([time, value]) =>
    [2 + ((width - 4) * (time - from)) / (page.time - from || 1), height - 2 - ((height - 4) * value) / top], 2);
}

function drawTimeAxis({ pen, width, height }, xOf) {
  const [from, to] = page.span;
  const step = TIME_STEPS.find((one) => (one * (width - MARGIN.left)) / (to - from) >= 75) ?? to - from;
  const offset = (page.about.clock.epoch + stampAt(from)) % step;
  for (let time = from + ((step - offset) % step); time <= to; time += step) {
    const text = timeText(time + 1e-3);
    const label = step >= 60 && dateOf(stampAt(time)) ? text.slice(0, -3) : text;
    stroke(pen, [[xOf(time), height - MARGIN.bottom], [xOf(time), height - MARGIN.bottom + 4]], colour("quiet"), 1);
    if (xOf(time) + pen.measureText(label).width / 2 < width) write(pen, label, xOf(time), height - 7, "center");
  }
}

function valueAt({ points, text }, time) {
  const point = points.findLast(([at]) => at <= time + 1e-6);
  if (unseenAt(time)) return "not seen";
  const lasts = Math.max(2 * page.trends.step, 3, (points[1]?.[0] ?? 0) - points[0]?.[0]);
  if (!point || point[1] === null || time - point[0] > lasts) return "no value";
  return `${page.trends.step > CURRENT_VIEW ? "up to " : ""}${text(point[1])}`; // A point is the highest of its step.
}

function drawPlot(canvas, plot, cursor) {
  canvas.plot = { plot, cursor };
  const view = blank(canvas);
  const { pen, width, height } = view;
  const [[from, to], limits] = [page.span, (plot.limits ?? []).filter(([value]) => known(value))];
  const top = 1.12 * Math.max(highestOf(plot.points), ...limits.map(([value]) => value), 1);
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const xOf = (time) => MARGIN.left + ((right - MARGIN.left) * (clamp(time, from, to) - from)) / (to - from || 1);
  const yOf = (value) => floor - ((floor - MARGIN.top) * value) / top;
  for (let value = 0, step = roundStep(top / 4); value <= top; value += step) {
    stroke(pen, [[MARGIN.left, yOf(value)], [right, yOf(value)]], colour("line"), 1);
    write(pen, value >= 10000 ? `${value / 1000}k` : String(value), MARGIN.left - 5, yOf(value), "right");
  }
  drawTimeAxis(view, xOf);
  const hatching = stripes(pen, "#dfe3e8", "#aeb7c1");
  for (const [start, end] of page.trends.unseen.filter((gap) => gap[1] > from)) {
    pen.fillStyle = hatching;
    pen.fillRect(xOf(start), MARGIN.top, Math.max(xOf(end) - xOf(start), 1), floor - MARGIN.top);
    if (xOf(end) - xOf(start) > 60) write(pen, "Not seen", (xOf(start) + xOf(end)) / 2, floor - 10, "center");
  }
  const inks = { danger: colour("danger"), warning: "#8a5a00", unknown: colour("ink") };
  for (const [value, , level] of limits) stroke(pen, [[MARGIN.left, yOf(value)], [right, yOf(value)]], inks[level], 1.25, { dashes: [5, 3] });
  limits.forEach(([value, name, level], index) =>
    write(pen, `${name} ${value}`, MARGIN.left + 4 + 84 * index, Math.max(yOf(value) - 8, 7), "left", inks[level]));
  drawTrend(pen, plot.points.filter(([time]) => time >= from), ([time, value]) => [xOf(time), yOf(value)], 2);
  const hovered = canvas.hovered === undefined ? null : timeUnder(canvas, canvas.hovered);
  for (const time of [cursor, hovered].filter(known)) stroke(pen, [[xOf(time), 0], [xOf(time), floor]], colour("ink"), 1);
  canvas.dataset.reading = known(hovered) ? `${valueAt(plot, hovered)} at ${timeText(hovered)}` : "";
  if (known(hovered)) {
    pen.font = `bold 13px ${FONT}`;
    const length = pen.measureText(canvas.dataset.reading).width + 12;
    const left = clamp(xOf(hovered) - length / 2, 0, width - length);
    pen.fillStyle = colour("ink");
    pen.fillRect(left, 0, length, 21);
    Object.assign(pen, { fillStyle: "#fff", textAlign: "left" }).fillText(canvas.dataset.reading, left + 6, 11);
  }
  setText(canvas.previousElementSibling, plot.title);
  canvas.setAttribute("aria-label", `${plot.title} over time, at most ${plot.text(highestOf(plot.points))}`);
}

function timeUnder(canvas, x) {
  const share = (x - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
  return page.span[0] + clamp(share, 0, 1) * (page.span[1] - page.span[0]);
}

// Only a click or a tap changes the moment. A finger that scrolls the page gives neither.
function handlePlots() {
  for (const canvas of document.querySelectorAll(".plots canvas")) {
    const hover = (x) => {
      canvas.hovered = x;
      if (canvas.plot) drawPlot(canvas, canvas.plot.plot, canvas.plot.cursor);
    };
    canvas.setAttribute("role", "img");
    canvas.onpointermove = (event) => hover(event.offsetX);
    canvas.onpointerleave = () => hover(undefined);
    canvas.onclick = (event) => {
      hover(event.offsetX);
      page.actions.seek?.(timeUnder(canvas, event.offsetX));
    };
  }
}

const densityLimits = ({ warning, danger }) => [[warning, "Warning", "warning"], [danger, "Danger", "danger"]];
const peoplePlot = () => ({ title: "People in crowds in view", points: trendOf(1), text: whole });
const densityPlot = (points = trendOf(2), limits = page.about.thresholds) =>
  ({ title: "Densest spot in view, per m²", points, text: (value) => fixed(value, 1), limits: densityLimits(limits) });
