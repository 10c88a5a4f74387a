// The live page. It asks for each state in turn, so a slow link gets fewer states and never old ones.

const NO_DATA = 3; // s, as in viewer/trends.py
const RETRY = 1; // s
const PATIENCE = 8; // s for an answer. The page has called its data old long before.
const HISTORY = 900; // s, as in viewer/board.py

const viewer = Math.random().toString(36).slice(2);
// `heardAt` and `seenAt` are the latest times at which the server is known to have answered, and the
// camera to have seen.
const link = { heardAt: null, seenAt: null, refusal: null, setup: null, names: null, number: null, delay: 0, startedAt: 0 };

// A browser's steady clock may stop while the tablet sleeps, and its calendar may be set back.
const clocks = { steady: performance.now(), calendar: Date.now(), now: 0 };
function now() {
  const [steady, calendar] = [performance.now(), Date.now()];
  const [ticked, passed] = [steady - clocks.steady, calendar - clocks.calendar];
  Object.assign(clocks, { steady, calendar, now: clocks.now + (passed > ticked + 100 ? passed : ticked) / 1000 });
  return clocks.now;
}

async function ask(path, options = {}, patience = PATIENCE) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), 1000 * patience);
  try {
    const response = await fetch(path, { cache: "no-store", signal: abort.signal, ...options });
    if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
    return { headers: response.headers, body: await response.json() };
  } finally {
    clearTimeout(timer);
  }
}

function outageOf(time) {
  const silent = time - (link.heardAt ?? link.startedAt);
  const old = link.seenAt === null ? null : durationText(time - link.seenAt);
  const danger = page.frame && (placesAt("danger").text || page.frame.alerts.some(({ kind, end, forgotten }) => forgotten || (kind === "danger" && end === null))) ? " There was danger when last seen." : "";
  const age = old ? `What you see is ${old} old.${danger}` : "Nothing has been seen yet.";
  const veil = (words) => joined([words, old && `This picture is ${old} old`], "\n");
  if (silent > NO_DATA || (link.refusal && !page.frame)) {
    return { state: "lost", title: "No connection", text: `${age} ${link.refusal ?? "Trying again by itself."}`, veil: veil("No connection") };
  }
  if (!old) return { state: "waiting", title: "Waiting for data", text: age, veil: "Waiting for data" };
  if (time - link.seenAt <= NO_DATA) return null;
  return { state: "silent", title: "No data from the drone", text: `${age} Tell the pilot.`, veil: veil("No data") };
}

function refresh() {
  const [time, { frame }] = [now(), page];
  page.outage = outageOf(time);
  if (frame) {
    frame.age = time - frame.arrivedAt;
    page.time = frame.time;
    const from = page.trends.rows[0]?.[0] ?? frame.time;
    page.span = [from, Math.max(frame.time, from + 30)];
    setText(element("clock"), clockText(frame.stamp + (page.outage ? Math.min(0, link.seenAt - frame.arrivedAt) : 0)));
    setText(element("clock-note"), page.outage ? "last data" : `${link.delay > 0 ? "Delayed" : "Live"} · ${timeZoneText(frame.stamp)}`);
  }
  render();
  document.title = `${element("status-title").textContent} · Crowd watch`;
  soundAlarm(time);
}

// What this page has seen itself is kept, as a server that has restarted remembers less.
function addTrends({ step, rows, unseen }, time) {
  const first = rows[0]?.[0] ?? Infinity;
  const kept = page.trends.rows.filter(([at]) => at < first && at <= time && at > time - HISTORY);
  const gaps = page.trends.unseen.filter(([from, to]) => to > time - HISTORY && to <= time && from < first && !unseen.some((gap) => gap[0] === from));
  const last = kept.at(-1)?.[0];
  if (rows.length && first - last > step + NO_DATA && ![...gaps, ...unseen].some(([, to]) => to > last)) gaps.push([last, first]);
  page.trends = { step, rows: [...kept, ...rows], unseen: [...gaps, ...unseen].sort((one, other) => one[0] - other[0]) };
}

function takeSetup({ about, plan, trends, time }) {
  if (time === null) return; // The server has heard nothing yet, and the last picture keeps its plan.
  // The plan may reach a new server after its first frame. Only another plan has other columns.
  const names = JSON.stringify([plan.zones, plan.lines].map((all) => all.map(({ name }) => name)));
  if (plan.zones.length + plan.lines.length) {
    if (names !== (link.names ?? names)) page.trends.rows = [];
    link.names = names;
  }
  if (JSON.stringify(plan) !== JSON.stringify(page.plan)) camera.framed = null;
  Object.assign(page, { about, plan });
  addTrends(trends, time);
  if (plan.picture && !sitePicture.naturalWidth) sitePicture.src = "picture";
}

function takeState({ frame, trends, earlier, age, delay, unseen_for: unseenFor, picture_fault: fault }, madeAt) {
  const late = `The data's times are ${durationText(Math.abs(delay))} ${delay > 0 ? "old on arrival: this is a recording, the link is slow, or" : "in the future:"} a clock is wrong.`;
  Object.assign(page, { earlier, notices: [delay && late, sentence(fault)] });
  link.delay = delay;
  if (unseenFor !== null) link.seenAt = madeAt - unseenFor;
  if (!frame) return;
  page.frame = { ...frame, zones: zonesWithSpots(frame, page.plan), arrivedAt: madeAt - age };
  addTrends(trends, frame.time);
  const crowds = frame.crowds.map(({ id, count, peak_density, trust }) => ({ id, count, peak_density, trust }));
  page.frames = page.frames.filter(({ time }) => time > frame.time - HISTORY && time < frame.time);
  page.frames.push({ time: frame.time, crowds });
}

async function followOnce() {
  const askedAt = now();
  const { headers, body } = await ask(`state?viewer=${viewer}&after=${link.number}`);
  // The state was made no earlier than this, however long the answer was on its way.
  const madeAt = askedAt + Number(headers.get("X-Made-After"));
  const fetchSetup = async () => takeSetup((await ask("setup", {}, 4 * PATIENCE)).body);
  const skipped = body.trends.rows[0]?.[0] - page.trends.rows.at(-1)?.[0] > body.trends.step + NO_DATA;
  if (body.setup !== link.setup) await fetchSetup();
  // The present state does not wait for the history that was missed.
  else if (skipped || madeAt - link.heardAt > 2 * NO_DATA) fetchSetup().catch(() => {});
  Object.assign(link, { heardAt: madeAt, refusal: null, setup: body.setup, number: headers.get("X-Number") });
  takeState(body, madeAt);
}

async function follow() {
  for (;;) {
    const { heardAt } = link;
    try {
      await followOnce();
      refresh();
    } catch (error) {
      const refusals = { 401: "This page's key is no longer valid: load the page again.", 503: sentence(error.message) };
      // A state that could not be drawn counts as not heard, or the last one would pass for current.
      Object.assign(link, { heardAt, refusal: refusals[error.status] ?? null });
      await new Promise((resolve) => setTimeout(resolve, 1000 * RETRY));
    }
  }
}

page.actions.acknowledge = async (id, start) => {
  try {
    const headers = { "Content-Type": "application/json" };
    await ask("acknowledge", { method: "POST", headers, body: JSON.stringify({ id, start }) });
  } catch (error) {
    toast(`Not acknowledged. ${error.status ? sentence(error.message) : "There is no connection."}`);
  }
};

// A tablet that dims its screen shows no alert. Browsers allow this only over https and on localhost.
const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});

startViewer();
startSound();
stayAwake();
document.addEventListener("visibilitychange", () => {
  refresh();
  if (!document.hidden) stayAwake();
});
setInterval(() => {
  if (JSON.stringify(outageOf(now())) !== JSON.stringify(page.outage)) refresh();
  else soundAlarm(now());
}, 250);
refresh();
follow();
