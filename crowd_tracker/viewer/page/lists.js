// The lists of alerts, zones, lines and crowds. A row lives as long as its subject, so that it keeps
// its place, the keyboard's focus and a tap that has begun.

const MOSTLY = 0.95; // the share of a zone from which it counts as seen whole

function showRows(list, items, keyOf, build, fill) {
  const old = list.rowsByKey ?? new Map();
  list.rowsByKey = new Map(items.map((item) => [keyOf(item), old.get(keyOf(item))]));
  for (const [key, row] of old) if (!list.rowsByKey.has(key)) row.remove();
  [...new Map(items.map((item) => [keyOf(item), item]))].forEach(([key, item], index) => {
    if (!old.has(key)) {
      list.rowsByKey.set(key, document.createElement("li"));
      build(list.rowsByKey.get(key), item);
    }
    const row = list.rowsByKey.get(key);
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
    fill(row, item, index);
  });
}

function buildRow(row, parts) {
  row.button = Object.assign(child(row, "button", "", "row"), { type: "button" });
  row.parts = Object.fromEntries(parts.map((part) => [part, child(row.button, part === "trend" ? "canvas" : "span", "", part)]));
  row.parts.place = child(row.button, "span", "", "place print-only");
}

function fillRow(row, kind, key, level, subject, texts) {
  row.dataset.level = level;
  row.button.setAttribute("aria-pressed", isPicked(kind, key));
  row.button.onclick = () => pick(isPicked(kind, key) ? null : { kind, key }, subject);
  for (const [part, text] of Object.entries({ ...texts, place: placeText(subject) })) setText(row.parts[part], text);
}

const peakOf = ({ peak_x: x, peak_y: y, degrees }) => ({ x, y, degrees });
const badgeText = (level) => (page.outage && level !== "unknown" ? `Was ${level}` : LEVEL_NAMES[level]);
const alertTitle = (alert) => `${kindOf(alert).name}: ${alert.name || `spot ${alert.id}`}`;

// What is wrong with a sensor, and then the cure.
const sensorText = ({ name, text }) => (text.startsWith(`${name}: `) ? text.slice(name.length + 2) : text).split("; ");

// An alert holds its worst value, which must not pass for the present one.
function alertText(alert) {
  if (alert.forgotten) return "the tracker has restarted, and it may not be over. Check there";
  const lasts = alert.end === null && !page.outage;
  const zone = lasts && page.frame.zones.find(({ name }) => name === alert.name);
  const worst = `worst ${kindOf(alert).worst(alert.worst)}`;
  const spot = lasts && !alert.name && page.frame.spots.find((one) => isNear(one, alert));
  const present = (inView, density) => (inView ? `now ${densityText(density)}` : "not seen now");
  if (alert.kind === "danger") return joined([zone && present(zone.peak_in_view, zone.peak_density), spot && present(spot.age <= CURRENT_VIEW, spot.density), worst], ", ");
  if (alert.kind === "capacity") return joined([zone?.fraction_in_view >= MOSTLY && `now ${peopleText(zone.count)}`, worst], ", ");
  if (alert.kind === "forecast") return (zone && forecastText(zone)) || (activeAlerts("danger").some(({ name }) => name === alert.name) ? "it has become a danger" : "it was filling fast");
  if (alert.kind === "unseen") return alert.end !== null ? "it is in view again" : zone?.fraction_in_view === 1 ? "in view, but not yet seen to be safe" : "ask the pilot to look there";
  // An alert ends only when its cause has been gone for a while.
  const mended = lasts && page.frame.views.some(({ name, trust }) => name === alert.name && !trust);
  if (alert.end === null && !mended) return joined(sensorText(alert), "; ");
  return `${mended ? "it works again. The" : "the"} cause was: ${sensorText(alert)[0]}`;
}

function forecastText({ forecast }) {
  const [soon] = [[forecast.time_to_danger, "Danger"], [forecast.time_to_capacity, "Full"]]
    .filter(([seconds]) => seconds > 0).sort((one, other) => one[0] - other[0]);
  return soon && `${soon[1]} in about ${durationText(Math.max(5, 5 * Math.round(soon[0] / 5)))}`;
}

function alertAge(alert) {
  const now = page.frame.stamp + (page.frame.age ?? 0);
  if (alert.forgotten) return `Began at ${clockText(alert.start)}`;
  if (alert.end !== null) return `Ended at ${clockText(alert.end)}, after ${durationText(alert.end - alert.start)}`;
  return `Since ${clockText(alert.start)} (${durationText(now - alert.start)})`;
}

function showAlerts(list, alerts) {
  const { acknowledge } = page.actions;
  showRows(list, alerts, ({ id, start }) => `${id} ${start}`, (row, { id, start }) => {
    buildRow(row, ["name", "figures", "note"]);
    row.acknowledge = Object.assign(child(row, "button", "Acknowledge", "acknowledge"), { type: "button" });
    row.acknowledge.onclick = () => acknowledge(id, start);
    // A new alert pushes the others down, and must not catch a finger that was on its way to one.
    row.armed = !acknowledge;
    if (row.armed) return;
    setTimeout(() => render((row.armed = true)), 800);
    if (list === element("alerts")) list.parentElement.scrollTop = 0;
  }, (row, alert) => {
    const waiting = Boolean(acknowledge) && !alert.acknowledged;
    fillRow(row, "alert", alert.id, alert.end === null ? kindOf(alert).level : "unknown", alert, {
      name: alertTitle(alert) + (alert.end === null ? "" : alert.forgotten ? " (lost)" : " (over)"),
      figures: sentence(alertText(alert)),
      note: joined([!alert.name && placeText(alert), joined([alertAge(alert), alert.acknowledged && "✓ Acknowledged"])], "\n"),
    });
    row.classList.toggle("over", alert.end !== null && !alert.forgotten);
    row.classList.toggle("new", waiting);
    if (!waiting && document.activeElement === row.acknowledge) row.button.focus();
    Object.assign(row.acknowledge, { hidden: !waiting, disabled: !row.armed });
    row.acknowledge.setAttribute("aria-label", `Acknowledge ${alertTitle(alert)}`);
  });
}

// The figures of a zone that is only partly known must not pass for those of all of it.
function zoneFigures({ count, occupancy, peak_density: peak, fraction_seen: seen }) {
  if (!known(count)) return "No count";
  const part = seen > 0 && seen < MOSTLY;
  const people = part ? `${peopleText(count)} in the ${whole(100 * seen)} % seen` : joined([peopleText(count), known(occupancy) && `${whole(100 * occupancy)} % full`]);
  return joined([people, known(peak) && `up to ${densityText(peak)}${part ? " there" : ""}`], "\n");
}

function zoneNote(zone) {
  if (page.outage) return "";
  const pace = Math.abs(zone.trend) >= Math.max(10, 0.05 * zone.count) && `${zone.trend > 0 ? "↗ Filling" : "↘ Emptying"}, ${whole(Math.abs(zone.trend))} a minute`;
  return joined([
    forecastText(zone),
    zone.level !== "unknown" && pace,
    zone.fraction_in_view > 0 && zone.fraction_in_view < MOSTLY * zone.fraction_seen && `A part was last seen ${durationText(zone.age)} ago`,
    zone.fraction_in_view === 0 && (known(zone.age) ? `Last seen ${durationText(zone.age)} ago` : "Never seen"),
    zone.trust?.state === "doubtful" && "The figures may be wrong",
  ]);
}

function showZones({ zones }) {
  element("zones-panel").hidden = !zones.length;
  showRows(element("zones"), zones, ({ name }) => name, (row) => buildRow(row, ["name", "badge", "figures", "trend", "note"]), (row, zone, index) => {
    const level = zoneLevel(zone);
    fillRow(row, "zone", zone.name, level, peakOf(zone), { name: zone.name, badge: badgeText(level), figures: zoneFigures(zone), note: zoneNote(zone) });
    drawSparkline(row.parts.trend, zoneColumn(index), 10);
  });
}

// The ways in which people cross a line, to its left and to its right.
function waysAcross({ parts }) {
  const points = unpack(parts[0]);
  const [x, y] = [0, 1].map((axis) => points.at(-1)[axis] - points[0][axis]);
  return parts.length > 1 || !(x || y) ? ["to its left", "to its right"] : [wayText(-y, x), wayText(y, -x)];
}

function showLines({ lines }) {
  element("lines-panel").hidden = !lines.length;
  showRows(element("lines"), lines, ({ name }) => name, (row) => buildRow(row, ["name", "badge", "figures", "trend", "note"]), (row, line, index) => {
    const ways = page.plan.lines[index] ? waysAcross(page.plan.lines[index]) : ["left", "right"];
    const way = (side, total, rate) => `${ways[side]}: ${whole(total)}${known(rate) ? ` (${whole(rate)} a minute)` : ""}`;
    fillRow(row, "line", line.name, "unknown", {}, {
      name: line.name,
      badge: line.in_view && !page.outage ? "" : "Not seen",
      figures: `${way(0, line.to_left, line.left_per_minute)}\n${way(1, line.to_right, line.right_per_minute)}`,
      note: line.unseen_time >= 3 ? `Not counted for ${durationText(line.unseen_time)}` : "",
    });
    drawSparkline(row.parts.trend, lineColumn(index) + (line.to_right > line.to_left), 10);
  });
}

// A crowd keeps its row. When it goes, the row stays empty until a new crowd takes it.
let crowdSlots = [];
function showCrowds({ crowds, found }) {
  const byId = new Map(crowds.map((crowd) => [crowd.id, crowd]));
  crowdSlots = crowdSlots.map((id) => (byId.has(id) ? id : null));
  for (const id of byId.keys()) {
    if (!crowdSlots.includes(id)) crowdSlots[crowdSlots.includes(null) ? crowdSlots.indexOf(null) : crowdSlots.length] = id;
  }
  while (crowdSlots.at(-1) === null) crowdSlots.pop();
  setText(element("crowds-note"), found > crowds.length ? `the ${crowds.length} densest and largest of ${found}` : found ? "" : "none in view");
  showRows(element("crowds"), [...crowdSlots.keys()], (slot) => slot, (row) => buildRow(row, ["name", "badge", "figures"]), (row, slot) => {
    const crowd = byId.get(crowdSlots[slot]);
    row.button.disabled = !crowd;
    if (!crowd) return;
    const old = crowd.age > CURRENT_VIEW && `seen ${durationText(crowd.age)} ago`;
    fillRow(row, "crowd", crowd.id, levelOf(crowd), peakOf(crowd), {
      name: `Crowd ${crowd.id} · ${peopleText(crowd.count)}`,
      badge: badgeText(levelOf(crowd)),
      figures: joined([known(crowd.peak_density) && `up to ${densityText(crowd.peak_density)}`, old || flowText(crowd)]),
    });
  });
}

function showLists() {
  const { frame, earlier, outage } = page;
  const rank = (alert) => Object.keys(ALERT_KINDS).indexOf(alert.kind) + (alert.end === null ? 0 : 100);
  const alerts = [...(frame?.alerts ?? [])].sort((one, other) => rank(one) - rank(other));
  setText(element("alerts-note"), alerts.length > 2 ? `${alerts.length} in all` : "");
  element("no-alerts").hidden = alerts.length > 0;
  setText(element("no-alerts"), outage || page.about.without_alerts ? "Not known." : "None.");
  element("earlier-panel").hidden = !earlier.length;
  if (!frame) return;
  showAlerts(element("alerts"), alerts);
  showAlerts(element("earlier"), earlier);
  showZones(frame);
  showLines(frame);
  showCrowds(frame);
}
