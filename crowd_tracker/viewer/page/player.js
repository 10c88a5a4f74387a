// The report's replay. The address follows the moment and what is picked, so a link shows the same.

const report = JSON.parse(element("data").textContent);
const slider = element("slider");
const player = { time: 0, animation: null, addressTimer: null };
const LONGEST_WAIT = 2; // s that playing spends on a time when nothing was seen

// The frame that stands for a time. One from before a gap never stands for a time after it.
function frameAt(time) {
  const { frames } = report;
  const index = Math.max(0, frames.findLastIndex((frame) => frame.time <= time + 1e-6));
  const parted = page.trends.unseen.some(([, to]) => frames[index].time < to && to <= time);
  return frames[parted && !unseenAt(time) && index + 1 < frames.length ? index + 1 : index];
}

function show(time) {
  player.time = slider.value = clamp(time, 0, report.summary.duration);
  const frame = frameAt(player.time);
  const gap = unseenAt(player.time) ?? (frame.trust?.state === "stale" && [frame.time, player.time]);
  page.time = gap ? player.time : frame.time;
  page.outage = gap ? {
    state: "silent",
    title: "Nothing was seen",
    text: unseenAt(player.time) ? `From ${timeText(gap[0])} to ${timeText(gap[1])}. The figures are from before.` : "The figures are from before.",
    veil: "Nothing was seen at this time",
  } : null;
  Object.assign(page, { frame: { ...frame, age: page.time - frame.time }, plan: report.plans[frame.plan] });
  const stamp = stampAt(page.time);
  setText(element("clock"), clockText(stamp, 1));
  setText(element("clock-note"), joined([dayText(stamp), timeZoneText(stamp)]));
  slider.setAttribute("aria-valuetext", clockText(stamp, 1));
  render();
}

function writeAddress() {
  const { picked, time } = page;
  const words = new URLSearchParams({ t: time, ...(picked && { [picked.kind]: picked.key }) });
  history.replaceState(null, "", `#${words}`);
  clearTimeout(player.addressTimer);
  player.addressTimer = null;
}

// Browsers limit how often the address may change.
const followWithAddress = () => (player.addressTimer ??= setTimeout(writeAddress, 350));

function readAddress() {
  const words = new URLSearchParams(location.hash.slice(1));
  const kind = ["zone", "line", "crowd", "alert"].find((one) => words.has(one));
  const key = kind === "zone" || kind === "line" ? words.get(kind) : Number(words.get(kind));
  const time = parseFloat(words.get("t"));
  if (known(time)) showMoment(time, kind ? { kind, key } : null);
}

function seek(time) {
  document.body.classList.add("replayed"); // The moment is then printed after the summary.
  show(time);
  followWithAddress();
}

function showMoment(time, picked = page.picked) {
  pause();
  [page.picked, crowdSlots, camera.framed] = [picked, [], null];
  seek(time);
  element("board").scrollIntoView();
}

function pause() {
  cancelAnimationFrame(player.animation);
  player.animation = null;
  setText(element("play"), "Play");
}

function play() {
  if (player.time >= report.summary.duration) player.time = 0;
  let before = performance.now();
  const tick = (now) => {
    const gap = unseenAt(player.time);
    const speed = Math.max(element("speed").value, gap ? (gap[1] - gap[0]) / LONGEST_WAIT : 0);
    const next = Math.min(player.time + clamp((now - before) / 1000, 0, 0.5) * speed, gap ? gap[1] : Infinity);
    before = now;
    // Most ticks fall between two frames, and have nothing new to draw.
    if (gap || unseenAt(next) || page.outage || frameAt(next).time !== page.frame.time) seek(next);
    else player.time = slider.value = next;
    if (player.time >= report.summary.duration) pause();
    else player.animation = requestAnimationFrame(tick);
  };
  player.animation = requestAnimationFrame(tick);
  setText(element("play"), "Pause");
}

// An arrow key on the slider goes to the next frame, however near or far that is.
function stepByKey(event) {
  const ahead = { ArrowRight: true, ArrowUp: true, ArrowLeft: false, ArrowDown: false }[event.key];
  if (ahead === undefined) return;
  event.preventDefault();
  const { frames } = report;
  const next = ahead ? frames.find(({ time }) => time > page.time) : frames.findLast(({ time }) => time < page.time);
  if (next) seek(next.time);
}

function startPlayer() {
  const { summary, frames } = report;
  Object.assign(slider, { max: summary.duration, oninput: () => seek(slider.valueAsNumber), onkeydown: stepByKey });
  element("speed").value = summary.duration > 7200 ? 600 : summary.duration > 900 ? 60 : 4;
  element("play").disabled = slider.disabled = frames.length < 2;
  element("play").onclick = () => (player.animation === null ? play() : pause());
  element("to-replay").onclick = () => showMoment(player.time);
  element("share").onclick = () => {
    writeAddress();
    copyText(location.href);
  };
  element("copy").addEventListener("pointerdown", pause);
  for (const plot of document.querySelectorAll("#overview .plots canvas")) {
    plot.addEventListener("click", () => element("board").scrollIntoView());
  }
  Object.assign(page.actions, { seek, picked: followWithAddress });
  addEventListener("hashchange", readAddress);
  startViewer();
  show(summary.peak?.time ?? (frames.find((frame) => frame.crowds.length) ?? frames[0]).time);
}

for (const frame of report.frames) frame.zones = zonesWithSpots(frame, report.plans[frame.plan]);
Object.assign(page, {
  about: report.about,
  frames: report.frames,
  frame: report.frames.at(-1) ?? null,
  plan: report.plans.at(-1) ?? page.plan,
  trends: report.trends,
  span: [0, report.summary.duration || 1],
});
report.summary.unseen = report.trends.unseen;
if (report.about.picture) sitePicture.src = report.about.picture;
element("print").onclick = () => print();
element("board").hidden = element("to-replay").hidden = element("overview").hidden = !report.frames.length;
showSummary(report);
if (report.frames.length) {
  startPlayer();
  readAddress();
}
