// The bar at the top: the one thing that a reader must know, and what limits it.

const activeAlerts = (...kinds) => page.frame.alerts.filter(({ kind, end }) => end === null && kinds.includes(kind));

// The places at a level, and the densest of them.
function placesAt(level) {
  const { zones, spots, crowds } = page.frame;
  const [inZones, loose] = [zones, [...spots, ...crowds]].map((all) => all.filter((one) => one.level === level));
  const outside = level === "danger" && activeAlerts("danger").some(({ name }) => !name) && zones.length > 0;
  const densest = (inZones.length && !outside ? inZones : [...inZones, ...loose]).map((one) => ({ ...one, value: one.peak_density ?? one.density }))
    .sort((one, other) => other.value - one.value)[0];
  const old = densest && !(densest.peak_in_view ?? densest.age <= CURRENT_VIEW);
  const when = !old ? "" : densest.fraction_in_view > 0 ? ", at a spot that is out of view now" : `, last seen ${durationText(densest.age)} ago`;
  const text = densest && (known(densest.value) ? `Up to ${fixed(densest.value, 1)} people per m²${when}.` : "It cannot be seen now.");
  return { names: [...inZones.map(({ name }) => name), outside && "outside the zones"], text };
}

function statusOf(frame) {
  if (page.outage) return { level: "stopped", ...page.outage };
  const titled = (word, names) => joined([word, listText(names.filter(Boolean))], ": ");
  const [danger, dangers] = [placesAt("danger"), activeAlerts("danger")];
  if (danger.text || dangers.length) {
    const title = titled("Danger", [...danger.names, ...dangers.map(({ name, id }) => name || (!frame.zones.length && `spot ${id}`))]);
    return { level: "danger", title, text: danger.text ?? "The alert stands until the danger is seen to be over." };
  }
  const [warning, pressing] = [placesAt("warning"), activeAlerts("capacity", "forecast")];
  if (warning.text || pressing.length) {
    const names = [...pressing.map(({ name }) => name), ...warning.names].filter(Boolean);
    const [first] = pressing;
    const text = first && joined([new Set(names).size > 1 && first.name, first.kind === "capacity" && "full", alertText(first)], ": ");
    return { level: "warning", title: titled("Warning", names), text: sentence(text) ?? warning.text };
  }
  const unknown = page.plan.zones.filter((_, index) => zoneLevel(frame.zones[index]) === "unknown").map(({ name }) => name);
  const unmeasured = frame.crowds.some((crowd) => !crowd.level);
  const forgotten = frame.alerts.filter((alert) => alert.forgotten);
  if (forgotten.length) return { level: "unknown", title: titled("Cannot tell", forgotten.map(({ name }) => name)), text: "The tracker has restarted, and has lost a danger alert." };
  if (frame.trust || frame.problem || activeAlerts("sensor").length || unmeasured) {
    const text = unmeasured ? "This recording has no densest spots, so it has no levels." : "There may be danger that this page does not show.";
    return { level: "unknown", title: "Cannot tell", text };
  }
  if (unknown.length) return { level: "unknown", title: titled("Cannot tell", unknown), text: "No danger is seen elsewhere." };
  const inView = frame.found - frame.out_of_view;
  const text = inView ? `${peopleText(frame.people)} in ${counted(inView, "crowd")}.` : "No crowd is in view.";
  return { level: "normal", title: "No danger seen", text: joined([text, !frame.in_view.includes(null) && "Striped ground is out of view."], " ") };
}

function showStatus() {
  const { frame, outage } = page;
  const { level, title, text } = statusOf(frame);
  element("board").dataset.state = outage?.state ?? "current";
  element("status").dataset.level = level;
  setText(element("status-title"), title);
  const waiting = page.actions.acknowledge && !outage ? frame.alerts.filter((alert) => !alert.acknowledged).length : 0;
  setText(element("status-text"), joined([text, waiting && `${counted(waiting, "alert")} to acknowledge.`], " "));
  element("simulated").hidden = !frame?.simulated;
  element("veil").hidden = !outage;
  setText(element("veil").firstChild, outage?.veil ?? "");
  const notices = [
    frame?.trust && `${frame.trust.state === "stale" ? "No new picture" : "The figures may be wrong"}. ${trustText(frame.trust)}`,
    frame?.problem && `The site plan has a problem. ${sentence(frame.problem)}`,
    frame?.left_out && `There are too many crowds to list: ${peopleText(frame.left_out)} are left out of them.`,
    ...page.notices,
  ].filter(Boolean);
  showRows(element("notices"), notices, (notice) => notice, () => {}, setText);
}
