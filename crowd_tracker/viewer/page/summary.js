// The report's first part, which answers a debrief's questions and prints on A4.

// Up to this many incidents fit the first sheet. Of more, the worst stand there, and the rest at the end.
const [MOST_INCIDENTS, WORST_INCIDENTS] = [24, 12];
const ROOMY_ROWS = 14; // in all lists. With more, the summary is printed smaller.
const ROW_LETTERS = 100;
const MOST_GAPS = 600; // that are listed one by one. Photos taken every few seconds leave thousands.

// A table's columns are pairs of a heading and what fills a cell. Without rows, it is left out.
function showTable(table, columns, rows) {
  table.hidden = !rows.length;
  const headings = table.createTHead().insertRow();
  for (const [heading] of columns) child(headings, "th", heading, heading ? "" : "screen-only");
  const body = table.createTBody();
  for (const row of rows) {
    const line = body.insertRow();
    for (const [heading, fill] of columns) {
      const cell = child(line, "td", "", heading ? "" : "screen-only");
      cell.dataset.heading = heading;
      const text = fill(row, cell);
      if (typeof text === "string") cell.textContent = text;
    }
  }
}

// A time, with its day if that is not the day on which the run began.
function momentText(stamp) {
  return joined([dayText(stamp) !== dayText(stampAt(0)) && dayText(stamp), clockText(stamp)], ", ");
}

function showFigures({ danger, unseen_danger: unseenDanger, peak, people, incidents, brief_dangers: briefs, unseen, doubtful }, scores) {
  const measured = peak || danger || unseenDanger || !people?.value;
  const lost = unseen.reduce((sum, [from, to]) => sum + to - from, 0);
  const limit = known(page.about.thresholds.danger) && `at ${page.about.thresholds.danger} or more per m²${page.plan.zones.length ? ", or a zone's own limit" : ""}`;
  const at = (best) => (best ? `at ${momentText(stampAt(best.time))}` : "");
  const figures = [
    ["Time in danger", !measured ? "not measured" : !danger && unseenDanger ? `up to ${durationText(unseenDanger, 1)}` : durationText(danger, 1),
      unseenDanger >= 0.05 ? `${danger ? `and ${durationText(unseenDanger, 1)} ` : ""}out of view, last seen in danger` : limit || "", (danger || unseenDanger) && "danger"],
    ["Densest spot", peak ? densityText(peak.value) : "–", joined([at(peak), peak && placeText(peak)], "\n")],
    ["Most people in crowds", whole(people?.value), at(people)],
    ["Incidents", incidents ? whole(incidents.length) : "–", joined([
      incidents?.length && `${incidents.filter(({ kind }) => kind === "danger").length} of danger`,
      briefs.length && `and ${counted(briefs.length, "brief danger")}`,
    ], "\n")],
    ["Nothing seen for", durationText(lost), doubtful >= 0.5 ? `and in doubt for ${durationText(doubtful)}` : "", (lost || doubtful >= 0.5) && "unknown"],
    known(scores?.iou) && ["Mean IoU", fixed(scores.iou, 2), `centre RMSE ${fixed(scores.centre_rmse, 2)} m`],
  ];
  for (const [name, value, note, level] of figures.filter(Boolean)) {
    const figure = child(element("figures"), "div");
    if (level) figure.dataset.level = level;
    child(figure, "dt", name);
    const text = child(figure, "dd");
    child(text, "b", value);
    child(text, "small", note);
  }
}

// A danger that was too brief for an alert, in the form of an incident.
function briefIncident({ value, began, ...figures }) {
  const zones = page.plan.zones.filter((zone) => zoneHolds(zone, figures));
  return { ...figures, kind: "brief", name: listText(zones.map(({ name }) => name)), start: stampAt(began), worst: value };
}

function showIncidents({ incidents, brief_dangers: briefs, danger }) {
  const all = [...(incidents ?? []), ...briefs.map(briefIncident)];
  const none = danger ? "No alert was raised, as the danger never lasted as long as an alert's delay." : "None in what was seen.";
  setText(element("no-incidents"), !incidents ? "Alerts were not worked out for this report." : all.length ? "" : none);
  const urgency = ({ kind }) => Object.keys(ALERT_KINDS).indexOf(kind);
  const size = ({ kind, worst, duration }) => (kind === "forecast" || kind === "sensor" ? duration : worst);
  all.sort((one, other) => urgency(one) - urgency(other) || size(other) - size(one));
  const others = all.splice(all.length > MOST_INCIDENTS ? WORST_INCIDENTS : all.length).sort((one, other) => one.start - other.start);
  if (all.length > 1) child(element("incidents-heading"), "small", others.length ? ` the ${all.length} worst; the other ${others.length} are at the end` : " the worst first");
  const columns = [
    ["What", (alert, cell) => {
      cell.dataset.level = kindOf(alert).level;
      child(cell, "span", kindOf(alert).name, "badge");
    }],
    ["Place", (alert) => alert.name || (alert.id ? `Spot ${alert.id}` : "–")],
    ["Coordinates", (alert) => placeText(alert) || "–"],
    ["Start", (alert) => momentText(alert.start)],
    ["Lasted", (alert) => `${durationText(alert.duration, alert.id ? 0 : 1)}${alert.end === null ? ", not over" : ""}`],
    ["Peak", (alert) => (alert.kind === "sensor" ? sentence(sensorText(alert)[0]) : kindOf(alert).worst(alert.worst))],
    ["", (alert, cell) => (child(cell, "button", "Show").onclick = () => showMoment(alert.time, alert.id ? { kind: "alert", key: alert.id } : null))],
  ];
  showTable(element("incidents"), columns, all);
  showTable(element("other-incidents"), columns, others);
}

function showTotals({ zones, lines }) {
  showTable(element("zone-totals"), [
    ["Zone", (zone) => zone.name],
    ["In danger", (zone) => joined([durationText(zone.danger), zone.unseen_danger >= 0.5 && `and ${durationText(zone.unseen_danger)} out of view`], ", ")],
    ["At warning", (zone) => durationText(zone.warning)],
    ["Unknown", (zone) => durationText(zone.unknown)],
    ["Highest count", ({ count, capacity }) => (count ? `${whole(count.value)}${capacity ? ` of ${whole(capacity)}` : ""} at ${momentText(stampAt(count.time))}` : "–")],
    ["Densest spot", ({ peak }) => (peak ? densityText(peak.value) : "–")],
  ], zones.map((zone, index) => ({ ...zone, capacity: page.plan.zones[index]?.capacity }))
    .sort((one, other) => other.danger + other.unseen_danger - one.danger - one.unseen_danger || other.warning - one.warning));
  showTable(element("line-totals"), [
    ["Line", (line) => line.name],
    ["Crossed to its left", (line) => `${whole(line.to_left)} (${line.ways[0]})`],
    ["Crossed to its right", (line) => `${whole(line.to_right)} (${line.ways[1]})`],
    ["Not counted for", (line) => durationText(line.unseen_time)],
  ], lines.map((line, index) => ({ ...line, ways: waysAcross(page.plan.lines[index]) })));
}

// The terminal gives a stamp in seconds, which is no time of day to a reader.
function warningText(warning) {
  const stamp = Number(warning.match(/\bt = (-?[\d.]+) s/)?.[1]);
  return joined([dateOf(stamp) && momentText(stamp), warning]);
}

function showGaps(gaps) {
  const length = ([from, to]) => to - from;
  const longestFirst = [...gaps].sort((one, other) => length(other) - length(one));
  const shorter = new Set(longestFirst.slice(MOST_GAPS));
  for (const gap of gaps.filter((one) => !shorter.has(one))) {
    child(element("gaps"), "li", `${momentText(stampAt(gap[0]))} to ${timeText(gap[1])} (${durationText(length(gap))})`);
  }
  const rest = [...shorter].reduce((sum, gap) => sum + length(gap), 0);
  if (shorter.size) child(element("gaps"), "li", `And ${shorter.size} shorter ones, ${durationText(rest)} in all.`);
  if (!gaps.length) child(element("gaps"), "li", `None of over ${report.summary.gap} s.`);
}

// On paper these are narrower than on a screen, so they are drawn again for each.
function drawOverview() {
  const { summary, plans } = report;
  const frame = summary.peak && report.frames.find(({ time }) => time === summary.peak.time);
  element("worst").hidden = !frame;
  drawPlot(element("whole-density"), densityPlot());
  drawPlot(element("whole-people"), peoplePlot());
  if (!frame) return;
  const [canvas, plan, shown] = [element("worst-map"), plans[frame.plan], { ...page }];
  setText(canvas.previousElementSibling, `The densest moment, ${momentText(frame.stamp)}`);
  Object.assign(page, { frame, outage: null, picked: null });
  // No list stands beside this map, so it gives the spot's own peak, as the figures above it do.
  const zones = frame.zones.map((zone) => ({ ...zone, peak_in_view: zone.peak_density === summary.peak.value }));
  drawMap(canvas, cameraFor(extentOf(frame, plan), canvas.clientWidth, canvas.clientHeight), { ...frame, zones }, plan, true, false);
  Object.assign(page, shown);
}

function showSummary({ about, summary, frames }) {
  const [first, last] = [stampAt(0), stampAt(summary.duration)];
  document.title = element("title").textContent = about.title;
  const period = `${joined([dayText(first), clockText(first)], ", ")} to ${momentText(last)} (${timeZoneText(first)}) · ${durationText(summary.duration)}`;
  setText(element("period"), summary.frames ? period : "The recording has no frames.");
  const cautions = [
    frames.some((frame) => frame.simulated) && "This is a simulation, not a real crowd.",
    summary.frames && !summary.people?.value && "No crowd was found.",
    about.warnings.length && `This run gave ${counted(about.warnings.length, "warning")}, listed below, so the figures may be wrong.`,
  ];
  setText(element("caution"), joined(cautions, " "));
  element("caution").hidden = !joined(cautions);
  showFigures(summary, about.scores);
  showIncidents(summary);
  showTotals(summary);
  for (const table of ["zone-totals", "line-totals", "other-incidents"].map(element)) table.parentElement.hidden = table.hidden;
  showGaps(summary.unseen);
  for (const warning of about.warnings.length ? about.warnings : ["None."]) child(element("warnings"), "li", warningText(warning));
  setText(element("footnote"), joined([
    `This summary covers all ${whole(summary.frames)} frames.`,
    about.stride > 1 && `The replay holds one in ${whole(about.stride)}, and the worst of each incident.`,
    `The highest figures leave out the first ${summary.settling} s after a start or a gap, while the tracker settles.`,
    (summary.zones.length || summary.incidents?.length) && "Zones and alerts are measured once a second, so their peaks can be a little lower.",
    (summary.incidents?.length || summary.brief_dangers.length) && "An incident lasts as long as its alert, which starts and ends after a delay.",
    summary.brief_dangers.length && "A brief danger was shorter than that delay, so it raised no alert.",
    "A detector misses more people where they are dense, so densities err low.",
  ], " "));
  const rows = [...document.querySelectorAll("#summary :is(tbody tr, li)")].map((row) => Math.ceil(row.textContent.length / ROW_LETTERS));
  element("summary").classList.toggle("long", rows.reduce((sum, count) => sum + count) > ROOMY_ROWS);
  for (const canvas of document.querySelectorAll("#summary canvas")) canvas.dataset.printed = true;
  for (const event of ["resize", "beforeprint"]) addEventListener(event, drawOverview);
  matchMedia("print").onchange = drawOverview;
  drawOverview();
}
