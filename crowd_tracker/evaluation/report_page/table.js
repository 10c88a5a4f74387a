// The table of the crowds in the frame that is shown.

const STILL = 0.05; // m/s, below which the direction of a flow is noise
const onEarth = anyCrowd((crowd) => crowd.degrees);
const pair = (first, second, digits) =>
  (Number.isFinite(first) ? `${fixed(first, digits)}, ${fixed(second, digits)}` : "–");

function flowText({ flow_x: x, flow_y: y, bearing }) {
  if (x === null) return "not measured";
  if (Number.isFinite(bearing) && length(x, y) < STILL) return fixed(length(x, y), 2);
  return Number.isFinite(bearing) ? `${fixed(length(x, y), 2)} to ${bearing % 360}°` : pair(x, y, 2);
}

// A heading, the text of a crowd's cell, and whether a click copies it.
const COLUMNS = [
  ["Crowd", (crowd) => `#${crowd.id}`],
  ["People", (crowd) => fixed(crowd.count, 0)],
  hasPeaks && ["Level", (crowd) => crowd.level ?? "–"],
  hasPeaks && ["Peak per m²", (crowd) => fixed(crowd.peak_density, 2)],
  ["Mean per m²", (crowd) => fixed(crowd.density, 2)],
  hasPeaks && ["Speed, m/s", (crowd) => fixed(crowd.speed, 2)],
  hasPeaks && ["Flow, m/s", flowText],
  !hasFlow && ["Centre, m/s", (crowd) => pair(crowd.vx, crowd.vy, 2)],
  ["Sides, m", (crowd) => `${fixed(crowd.a, 1)} × ${fixed(crowd.b, 1)}`],
  ["Yaw", (crowd) => `${Math.round((crowd.yaw * 180) / Math.PI)}°`],
  ["Existence", (crowd) => fixed(crowd.existence, 2)],
  ["Centre x, y, m", (crowd) => pair(crowd.x, crowd.y, 1)],
  onEarth && ["Centre lat, lon", ({ degrees = [] }) => pair(degrees[0], degrees[1], 6), true],
  onEarth && ["Peak lat, lon", ({ degrees = [] }) => pair(degrees[2], degrees[3], 6), true],
  hasPeaks && !onEarth && ["Peak x, y, m", (crowd) => pair(crowd.peak_x, crowd.peak_y, 1)],
].filter(Boolean);

function showHeadings() {
  for (const [heading] of COLUMNS) child(element("headings"), "th", heading);
}

// A browser may keep the clipboard from a local file. The text is then selected, ready for Ctrl-C.
function copy({ target }) {
  getSelection().selectAllChildren(target);
  navigator.clipboard?.writeText(target.textContent).catch(() => {});
}

function showRows(crowds) {
  element("rows").replaceChildren();
  for (const crowd of crowds) {
    const row = child(element("rows"), "tr");
    for (const [heading, text, copyable] of COLUMNS) {
      const cell = child(row, "td", text(crowd));
      if (copyable) Object.assign(cell, { className: "place", title: "Click to copy", onclick: copy });
      if (heading === "Level" && crowd.level) cell.className = crowd.level;
    }
    row.firstChild.style.color = crowdColour(crowd.id);
  }
}
