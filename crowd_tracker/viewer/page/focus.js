// The panel under the map: the whole site, or the zone, line, crowd or alert that is picked.

const MEAN_AND_PEAK = "The mean is the count over the whole area. The densest spot is averaged over about 1 m " +
  "around it, empty ground included, so in a small or narrow place the mean can be the higher one.";

function zoneFocus(name) {
  const index = page.plan.zones.findIndex((zone) => zone.name === name);
  const [plan, zone] = [page.plan.zones[index], page.frame.zones[index]];
  if (!zone) return null;
  return {
    title: name,
    place: peakOf(zone),
    text: joined([known(zone.flow_x) && sentence(`Flow: ${flowText(zone)}`), trustText(zone.trust)], " "),
    details: { "Mean density": densityText(zone.mean_density), "In view now": `${whole(100 * zone.fraction_in_view)} %`, "Mean and densest spot": MEAN_AND_PEAK },
    plots: [
      { title: "People", points: trendOf(zoneColumn(index)), text: whole, limits: [[plan.capacity, "Capacity", "unknown"]] },
      densityPlot(trendOf(zoneColumn(index) + 1), plan),
    ],
  };
}

function lineFocus(name) {
  const index = page.plan.lines.findIndex((line) => line.name === name);
  if (index < 0) return null;
  const plot = (way, side) => ({ title: `People a minute, ${way}`, points: trendOf(lineColumn(index) + side), text: whole });
  return { title: name, plots: waysAcross(page.plan.lines[index]).map(plot) };
}

function crowdFocus(id) {
  const crowd = page.frame.crowds.find((one) => one.id === id);
  const trend = (name) => page.frames.map((frame) => {
    const then = frame.crowds.find((one) => one.id === id);
    return [frame.time, then && then.trust?.state !== "stale" ? then[name] : null];
  });
  const plots = [{ title: "People", points: trend("count"), text: whole }, densityPlot(trend("peak_density"))];
  if (!crowd) return { title: `Crowd ${id}`, text: "It is not there at this time.", plots };
  return {
    title: `Crowd ${id}`,
    place: known(crowd.peak_x) ? peakOf(crowd) : crowd,
    placeName: known(crowd.peak_x) ? "Densest spot" : "Middle",
    text: joined([`${peopleText(crowd.count)}, ${flowText(crowd)}.`, trustText(crowd.trust)], " "),
    details: {
      Rectangle: `${fixed(crowd.a, 1)} × ${fixed(crowd.b, 1)} m`,
      Centre: placeText({ x: crowd.x, y: crowd.y }),
      Yaw: `${whole((crowd.yaw * 180) / Math.PI)}°`,
      "Centre's velocity": `${fixed(crowd.vx, 2)}, ${fixed(crowd.vy, 2)} m/s`,
      "Mean speed": `${fixed(crowd.speed, 2)} m/s`,
      Existence: fixed(crowd.existence, 2),
      "Mean density": densityText(crowd.density),
      "Mean and densest spot": MEAN_AND_PEAK,
    },
    plots,
  };
}

function alertFocus(id) {
  const alert = [...page.frame.alerts, ...page.earlier].find((one) => one.id === id);
  if (!alert) return null;
  const { plots } = zoneFocus(alert.name) ?? siteFocus();
  return { title: alertTitle(alert), place: alert, placeName: "Place", text: sentence(alertText(alert)), plots };
}

function siteFocus() {
  const [densest] = page.frame?.spots ?? [];
  return { title: "Whole site", place: densest, plots: [peoplePlot(), densityPlot()] };
}

function showFocus() {
  const finders = { zone: zoneFocus, line: lineFocus, crowd: crowdFocus, alert: alertFocus };
  const picked = page.frame && page.picked && finders[page.picked.kind]?.(page.picked.key);
  const { title, place = {}, placeName = "Densest spot", text = "", details, plots } = picked || siteFocus();
  setText(element("focus-title"), title);
  setText(element("focus-text"), text);
  setText(element("focus-place-name"), placeName);
  setText(element("focus-place"), placeText(place));
  element("focus-where").hidden = !placeText(place);
  element("unpick").hidden = !picked;
  element("board").classList.toggle("picked", Boolean(picked));
  const list = element("focus-details");
  list.hidden = !(details && element("details").checked);
  list.replaceChildren();
  for (const [name, value] of list.hidden ? [] : Object.entries(details)) {
    const pair = child(list, "div");
    child(pair, "dt", name);
    child(pair, "dd", value);
  }
  ["plot-first", "plot-second"].forEach((id, index) => drawPlot(element(id), plots[index], page.actions.seek && page.time));
}

function pick(picked, place) {
  page.picked = picked;
  if (place) bringIntoView(place);
  render();
  // On a small screen, the map and the figures of what was picked in a list are far from that list.
  if (picked && place) element("map-panel").scrollIntoView({ block: "nearest" });
  page.actions.picked?.();
}

function render() {
  showStatus();
  showLists();
  showFocus();
  showScale(Math.max(page.about.highest ?? 0, page.frame?.peak ?? 0));
  element("details-key").hidden = !element("details").checked;
  showMap();
}

function startViewer() {
  handleMap();
  handlePlots();
  element("details").oninput = render;
  element("unpick").onclick = () => pick(null);
  element("copy").onclick = () => copyText(element("focus-place").textContent);
  addEventListener("resize", render);
  matchMedia("print").onchange = render;
}
