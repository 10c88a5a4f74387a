// The plots over time: a line for each crowd, and a dashed one for each true crowd.

const MARGIN = { left: 46, right: 16, top: 10, bottom: 20 };
// A table without details has no peak and no flow. Its plots then show the rectangle's own figures.
const hasPeaks = about.peaks.density !== null;
const hasFlow = anyCrowd((crowd) => crowd.speed !== null);
const PLOTS = {
  count: ["Head count", "people", (crowd) => crowd.count],
  density: hasPeaks
    ? ["Peak density", "people per m²", (crowd) => crowd.peak_density]
    : ["Mean density", "people per m² of the rectangle", (crowd) => crowd.density],
  speed: hasFlow
    ? ["Flow", "people's speed and, faint, their net flow, m/s",
      (crowd) => crowd.speed, (crowd) => length(crowd.flow_x, crowd.flow_y)]
    : ["Speed", "of the rectangle's centre, m/s", (crowd) => length(crowd.vx, crowd.vy)],
  size: ["Size", "long and, faint, short side, m",
    (crowd) => Math.max(crowd.a, crowd.b), (crowd) => Math.min(crowd.a, crowd.b)],
};
const lastTime = frames.at(-1)?.time || 1;

// Runs of [time, value], one for each unbroken life of a crowd. `kind` is "crowds" or "truth".
function linesOf(kind, quantity, faint) {
  const [lines, open] = [[], new Map()];
  frames.forEach((frame, index) => {
    for (const crowd of frame[kind] ?? []) {
      const value = quantity(crowd);
      if (!Number.isFinite(value)) continue;
      let line = open.get(crowd.id);
      if (line?.index !== index - 1 || frame.time - frames[line.index].time > GAP) {
        line = { id: crowd.id, kind, faint, points: [] };
        lines.push(line);
        open.set(crowd.id, line);
      }
      line.index = index;
      line.points.push([frame.time, value]);
    }
  });
  return lines;
}

const plots = Object.entries(PLOTS).map(([name, [title, unit, ...quantities]]) => {
  const canvas = element(`plot-${name}`);
  child(canvas.previousElementSibling, "b", `${title} `);
  child(canvas.previousElementSibling, "span", unit);
  const lines = ["crowds", "truth"].flatMap((kind) =>
    quantities.flatMap((quantity, place) => linesOf(kind, quantity, place > 0)));
  const top = 1.1 * quantile(lines.flatMap((line) => line.points.map((point) => point[1])), 1) || 1;
  const limits = Object.entries((name === "density" && hasPeaks && about.thresholds) || {});
  return { canvas, lines, top, thresholds: limits.filter(([, value]) => value <= top) };
});

function drawAxes(pen, pixel, top, width) {
  for (const [value, label] of ticks(0, top, roundStep(top / 4))) {
    stroke(pen, [pixel([0, value]), pixel([lastTime, value])], colour("line"), 1);
    write(pen, label, MARGIN.left - 6, pixel([0, value])[1] + 4, "right");
  }
  const [unit, seconds] = lastTime > 36000 ? ["h", 3600] : lastTime > 600 ? ["min", 60] : ["s", 1];
  const span = lastTime / seconds;
  for (const [value, label] of ticks(0, span, roundStep((span * 70) / Math.max(width, 70)))) {
    const [x, y] = pixel([value * seconds, 0]);
    write(pen, `${label} ${unit}`, x, y + 14, "center");
  }
}

// Draw the lines once and keep the picture, as only the cursor moves while the replay runs.
function paintPlots() {
  for (const plot of plots) {
    const { pen, width, height } = blank(plot.canvas);
    const pixel = ([time, value]) => [
      MARGIN.left + (time / lastTime) * (width - MARGIN.left - MARGIN.right),
      height - MARGIN.bottom - (value / plot.top) * (height - MARGIN.top - MARGIN.bottom),
    ];
    drawAxes(pen, pixel, plot.top, width);
    for (const [level, value] of plot.thresholds) {
      stroke(pen, [pixel([0, value]), pixel([lastTime, value])], colour(level), 1, [2, 3]);
    }
    for (const { id, kind, faint, points } of plot.lines) {
      const pixels = points.map(pixel);
      if (pixels.length === 1) pixels.push([pixels[0][0] + (points[0][0] ? -2 : 2), pixels[0][1]]);
      pen.globalAlpha = faint ? 0.45 : 1;
      if (kind === "crowds") stroke(pen, pixels, crowdColour(id), 1.5);
      else if (shown("truth")) stroke(pen, pixels, colour("ink"), 1, [4, 3]);
    }
    pen.globalAlpha = 1;
    const picture = pen.getImageData(0, 0, plot.canvas.width, plot.canvas.height);
    Object.assign(plot, { pen, pixel, picture });
  }
}

function drawCursors(time) {
  for (const { pen, pixel, picture, top } of plots) {
    pen.putImageData(picture, 0, 0);
    stroke(pen, [pixel([time, 0]), pixel([time, top])], colour("quiet"), 1);
  }
}

function handlePlots(seek) {
  for (const { canvas } of plots) {
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
      if (event.buttons) seek(((event.offsetX - MARGIN.left) / width) * lastTime);
    };
  }
}
