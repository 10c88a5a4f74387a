// The text of the page, and the controls. Text is only ever set as text, never as markup.

const slider = element("slider");
let animation = null;

function showFigures() {
  const { peaks, score, duration } = about;
  const figures = [
    ["Length", duration > 600 ? `${fixed(duration / 60, 0)} min` : `${fixed(duration, 0)} s`],
    ["Frames", about.frames.toLocaleString("en")],
    ["Most crowds", fixed(peaks.crowds, 0)],
    ["Most people", fixed(peaks.people, 0)],
    ["Peak per m²", fixed(peaks.density, 2), about.peak_time],
  ];
  if (peaks.left_out) figures.push(["Left out by max_crowds", `${fixed(peaks.left_out, 0)} people`]);
  if (score.iou !== null) figures.push(["Mean IoU", fixed(score.iou, 2)]);
  if (score.centre_rmse !== null) figures.push(["Centre RMSE", `${fixed(score.centre_rmse, 2)} m`]);
  for (const [name, value, time] of figures) {
    const figure = child(element("figures"), "div");
    child(figure, "dt", name);
    const shownAs = child(child(figure, "dd"), Number.isFinite(time) ? "a" : "span", value);
    if (Number.isFinite(time)) Object.assign(shownAs, { href: `#t=${time}`, onclick: () => seek(time) });
  }
}

function showThinning() {
  const notes = [];
  if (about.stride > 1) notes.push(`The map and the plots show one frame in ${about.stride}.`);
  if (frames.some((frame) => frame.detections > frame.points?.length / 2)) {
    notes.push("The map shows a sample of the detections.");
  }
  if (frames.some((frame) => frame.found > frame.crowds.length)) {
    notes.push("Where there are very many crowds, the densest and largest are shown.");
  }
  element("thinning").textContent = notes.join(" ");
}

function hideEmptyLayers() {
  const has = (key) => frames.some((frame) => frame[key]?.length);
  const layers = {
    heat: frames.some((frame) => frame.heat),
    points: has("points"),
    outlines: hasPeaks,
    truth: has("truth"),
    footprint: has("views"),
    walls: about.walls.length,
  };
  for (const [layer, present] of Object.entries(layers)) {
    element(`show-${layer}`).parentElement.hidden = !present;
  }
  element("follow-label").hidden = !occupied.length;
  element("follow").checked = worthFollowing;
}

function clockText({ stamp }) {
  const isDate = stamp > 1e8 && stamp < 1e11;
  if (!isDate) return `${fixed(stamp, 2)} s`;
  return `${new Date(stamp * 1000).toISOString().slice(0, 22).replace("T", " ")} UTC`;
}

function draw() {
  const frame = frames[slider.valueAsNumber];
  const absent = about.peaks.crowds ? "No crowd in this frame" : "No crowd was found";
  element("notice").textContent = frame.crowds.length ? "" : absent;
  element("clock").textContent = clockText(frame);
  slider.setAttribute("aria-valuetext", clockText(frame));
  showRows(frame.crowds);
  drawMap(slider.valueAsNumber);
  drawCursors(frame.time);
}

function seek(time) {
  const index = frames.findIndex((frame) => frame.time >= time);
  slider.value = index < 0 ? slider.max : index;
  draw();
}

function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  element("play").textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  let [before, owed] = [performance.now(), 0];
  const wait = (index) => Math.min(frames[index + 1].time - frames[index].time, GAP);
  const tick = (now) => {
    owed += clamp((now - before) / 1000, 0, 0.5) * element("speed").value;
    before = now;
    let index = slider.valueAsNumber;
    while (index < frames.length - 1 && owed >= wait(index)) owed -= wait(index++);
    slider.value = index;
    draw();
    if (slider.value === slider.max) pause();
    else animation = requestAnimationFrame(tick);
  };
  animation = requestAnimationFrame(tick);
  element("play").textContent = "Pause";
}

function start() {
  const repaint = () => draw(paintPlots());
  slider.max = frames.length - 1;
  slider.oninput = draw;
  element("play").onclick = () => (animation === null ? play() : pause());
  element("layers").oninput = onresize = repaint;
  matchMedia("(prefers-color-scheme: dark)").onchange = repaint;
  handleMap(draw);
  handlePlots(seek);
  paintPlots();
  // Open on the peak or on the first crowd, unless the address names a time, as in #t=60.
  const named = parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
  const first = frames.find((frame) => frame.crowds.length) ?? frames[0];
  seek(Number.isNaN(named) ? about.peak_time ?? first.time : named);
}

document.title = element("title").textContent = about.title;
showFigures();
showHeadings();
showHeatKey();
showThinning();
hideEmptyLayers();
element("play").disabled = slider.disabled = frames.length < 2;
if (frames.length) start();
else element("notice").textContent = "The recording has no frames";
