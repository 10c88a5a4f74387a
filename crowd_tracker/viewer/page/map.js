// The view from above. Metres become pixels here in doubles: a canvas would round UTM's digits.

const ARROW_PIXELS = [16, 44]; // the length of the slowest flow's arrow, and of one at 1.5 m/s
const MOST_WARNING_MARKS = 12;
const SAME_PLACE = 4; // m between an alert and its dense spot

const isNear = (one, other) => Math.hypot(one.x - other.x, one.y - other.y) < SAME_PLACE;
const isPicked = (kind, key) => page.picked?.kind === kind && page.picked.key === key;
const outlineOf = (crowd) => unpack(crowd.outline, [crowd.x, crowd.y]);
const pointsOfPlan = ({ zones, lines }) =>
  [...zones.flatMap((zone) => zone.rings), ...lines.flatMap((line) => line.parts)].flatMap((flat) => unpack(flat));

// Anticlockwise, so that side k, from corner k to the next, matches `seen[k]`.
function cornersOf({ x, y, a, b, yaw }) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [[a, -b], [a, b], [-a, b], [-a, -b]].map(([along, across]) =>
    [x + (along * cos - across * sin) / 2, y + (along * sin + across * cos) / 2]);
}

// The box in metres around all that matters. `top` is its least y.
function extentOf(frame, plan) {
  const matters = [
    ...pointsOfPlan(plan), ...frame.crowds.flatMap(outlineOf), ...(frame.truth ?? []).flatMap(cornersOf),
    ...[...frame.spots, ...frame.alerts].filter((one) => known(one.x)).map(({ x, y }) => [x, y]),
  ];
  const seen = [...frame.views.flatMap((view) => unpack(view.corners)), ...unpack(frame.points, frame.origin)];
  return matters.length || seen.length ? boxAround(matters.length ? matters : seen) : null;
}

// The right margin is the wider one, for the compass and the buttons.
function cameraFor({ left, right, top, bottom }, width, height) {
  const scale = Math.max(Math.min((width - 80) / (right - left + 6), (height - 60) / (bottom - top + 6)), 1e-9);
  return { x: (left + right) / 2 + 24 / scale, y: (top + bottom) / 2, scale };
}

function drawArrow(pen, from, way, length, ink) {
  const ahead = ([x, y], turn, far) => [x + far * Math.cos(way + turn), y - far * Math.sin(way + turn)];
  const tip = ahead(from, 0, length);
  for (const [style, width] of [["#fff", 5.5], [ink, 2.5]]) {
    stroke(pen, [from, tip], style, width);
    stroke(pen, [ahead(tip, 0.55, -9), tip, ahead(tip, -0.55, -9)], style, width);
  }
  return boxAround([from, tip]);
}

function drawViews({ pen, pixel }, frame, labels) {
  for (const { name, corners, age, trust } of frame.views.filter((view) => view.corners)) {
    const pixels = unpack(corners).map(pixel);
    const fault = age > CURRENT_VIEW ? `${durationText(age)} ago` : trust && "not reliable";
    stroke(pen, pixels, colour("quiet"), 1.25, { dashes: [7, 4], closed: true });
    const text = joined([frame.views.length > 1 ? name : "Camera's view", fault], ": ");
    const rim = pixels.map((to, side) => pixels.at(side - 1).map((from, axis) => (from + to[axis]) / 2));
    const [x, y] = rim.sort((one, other) => other[1] - one[1])[0];
    labels.push({ text, around: boxAt([x, y], 0), level: fault && "unknown", order: fault ? 2 : 7 });
  }
}

function drawPlan({ pen, pixel, plan }, frame, labels) {
  for (const wall of page.about.walls ?? []) stroke(pen, [wall.slice(0, 2), wall.slice(2)].map(pixel), colour("quiet"), 3);
  const zones = plan.zones.map((zone, index) => ({ ...zone, level: zoneLevel(frame.zones[index]) }));
  // Zones share edges, and the worse one's must lie on top.
  const rank = ({ level }) => Object.keys(LEVEL_SIGNS).indexOf(level);
  zones.sort((one, other) => rank(one) - rank(other)).forEach(({ name, rings, level }) => {
    const [picked, calm] = [isPicked("zone", name), level === "normal"];
    const pixels = rings.map((ring) => unpack(ring).map(pixel));
    for (const ring of pixels) {
      stroke(pen, ring, picked ? colour("pick") : "#fff", picked ? 8 : calm ? 3.5 : 6, { closed: true });
      stroke(pen, ring, colour(calm ? "ink" : level), calm ? 1.5 : 3.5, { closed: true, dashes: level === "unknown" ? [6, 5] : [] });
    }
    const text = joined([LEVEL_SIGNS[level], name], " ");
    labels.push({ text, around: boxAround(pixels.flat()), rings: pixels, level: !calm && level, needed: true, order: calm ? 4 : -rank({ level }) });
  });
  for (const { name, parts } of plan.lines) {
    const pixels = parts.map((part) => unpack(part).map(pixel));
    for (const part of pixels) {
      stroke(pen, part, isPicked("line", name) ? colour("pick") : "#fff", 8);
      stroke(pen, part, "#6b2fa0", 4);
    }
    labels.push({ text: name, around: boxAround(pixels.flat()), needed: true, order: 5 });
  }
}

function drawCrowds({ pen, pixel, plan }, frame, labels) {
  return frame.crowds.map((crowd) => {
    const [pixels, picked] = [outlineOf(crowd).map(pixel), isPicked("crowd", crowd.id)];
    const around = boxAround(pixels);
    const ink = picked ? colour("pick") : "#2b5d8a";
    stroke(pen, pixels, ink, picked ? 4 : 1, { closed: true, dashes: crowd.trust ? [3, 4] : [] });
    const speed = Math.hypot(crowd.flow_x, crowd.flow_y);
    let arrow = null;
    if (speed >= STILL && crowd.trust?.state !== "stale") {
      const length = ARROW_PIXELS[0] + (ARROW_PIXELS[1] - ARROW_PIXELS[0]) * Math.min(speed / 1.5, 1);
      arrow = drawArrow(pen, middleOf(around), Math.atan2(crowd.flow_y, crowd.flow_x), length, colour("ink"));
    }
    // With a plan, its names come first, and a crowd is named when it is picked.
    if (picked || !plan.zones.length) {
      const text = frame.crowds.length <= 8 ? `Crowd ${crowd.id} · ${whole(crowd.count)}` : String(crowd.id);
      labels.push({ text, around, crowd: crowd.id, level: picked && "pick", needed: picked, order: picked ? 0 : 6 });
    }
    return { ...around, id: crowd.id, arrow };
  });
}

function drawDetails({ pen, pixel, scale }, frame) {
  const radius = clamp(0.15 * scale, 1, 2.5);
  pen.fillStyle = colour("ink");
  for (const [x, y] of unpack(frame.points, frame.origin).map(pixel)) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  for (const crowd of frame.crowds) {
    pen.beginPath();
    for (const bound of [crowd.outer, crowd.inner]) trace(pen, unpack(bound, [crowd.x, crowd.y]).map(pixel), true);
    pen.fillStyle = "rgb(11 92 213 / .14)";
    pen.fill("evenodd");
    const corners = cornersOf(crowd).map(pixel);
    crowd.seen.forEach((seen, side) =>
      stroke(pen, [corners[side], corners[(side + 1) % 4]], colour("pick"), 2, { dashes: seen ? [] : [2, 5] }));
  }
}

// A triangle for danger and a diamond for a warning, as everywhere on the page.
function drawSpots({ pen, pixel }, frame, labels) {
  const alerts = frame.alerts.filter(({ kind, end, x }) => kind === "danger" && end === null && known(x));
  // A zone's peak is measured apart from the spot's. The map shows the figure that the lists show.
  const peaks = frame.zones.filter((zone) => zone.peak_in_view && known(zone.peak_x)).map((zone) => ({ ...peakOf(zone), level: zone.level, density: zone.peak_density }));
  const asListed = (spot) => ({ ...spot, density: peaks.find((peak) => peak.level === spot.level && isNear(peak, spot))?.density ?? spot.density });
  const dangers = frame.spots.filter((spot) => spot.level === "danger").map(asListed);
  // A place is marked also when it is dense only by a zone's own limit, or out of sight with an alert.
  for (const place of [...peaks.filter(({ level }) => level === "danger"), ...alerts.map(({ x, y }) => ({ x, y, level: "danger" }))]) {
    if (!dangers.some((spot) => isNear(spot, place))) dangers.push(place);
  }
  const warnings = frame.spots.filter((spot) => spot.level !== "danger" && !dangers.some((one) => isNear(one, spot))).slice(0, MOST_WARNING_MARKS).map(asListed);
  return [...warnings, ...dangers].map((spot) => {
    const [[x, y], danger] = [pixel([spot.x, spot.y]), spot.level === "danger"];
    const shape = danger ? [[0, -15], [14, 10], [-14, 10]] : [[0, -9], [9, 0], [0, 9], [-9, 0]];
    stroke(pen, shape.map(([right, down]) => [x + right, y + down]), danger ? "#fff" : colour("ink"), danger ? 5 : 3, { closed: true });
    pen.fillStyle = colour(spot.level);
    pen.fill();
    Object.assign(pen, { font: `bold ${danger ? 15 : 11}px ${FONT}`, textAlign: "center", fillStyle: danger ? "#fff" : colour("ink") });
    pen.fillText("!", x, y + (danger ? 2 : 1));
    const around = boxAt([x, y], danger ? 16 : 10);
    const alert = danger && alerts.find((one) => !one.name && isNear(one, spot));
    const name = alert ? `Spot ${alert.id}: danger` : LEVEL_NAMES[spot.level];
    const text = joined([`${name} ${known(spot.density) ? densityText(spot.density) : "alert"}`, spot.age > CURRENT_VIEW && `${durationText(spot.age)} ago`], ", ");
    if (danger || !dangers.length && spot === warnings[0]) {
      labels.push({ text, brief: alert ? `Spot ${alert.id}` : name, around, level: spot.level, crowd: spot.crowd, needed: true, order: danger ? -2.5 : 3 });
    }
    return around;
  });
}

function drawCompassAndScale({ pen, width, height, scale }, { on_earth: onEarth, simulated }) {
  pen.font = `bold 13px ${FONT}`;
  drawArrow(pen, [width - 32, 58], Math.PI / 2, 30, colour("ink"));
  write(pen, onEarth ? "N" : "y", width - 32, 16, "center", colour("ink"));
  if (!onEarth) write(pen, "North is not known", width - 48, 16, "right");
  const metres = roundStep(50 / scale);
  const bar = [[14, height - 20], [14, height - 13], [14 + metres * scale, height - 13], [14 + metres * scale, height - 20]];
  stroke(pen, bar, "#fff", 5);
  stroke(pen, bar, colour("ink"), 2);
  write(pen, metres < 1000 ? `${Number(metres.toPrecision(1))} m` : `${metres / 1000} km`, 20, height - 26, "left", colour("ink"));
  return [
    { left: width - (onEarth ? 50 : 190), right: width, top: 0, bottom: onEarth ? 64 : 30 },
    { left: 0, right: 20 + metres * scale, top: height - 36, bottom: height },
    { left: 0, right: simulated ? 220 : 0, top: 0, bottom: 30 },
    { left: width - 60, right: width, top: height - 160, bottom: height }, // the buttons
  ];
}

// Returns how places became pixels, and the labels that were drawn.
function drawMap(canvas, camera, frame, plan, current, details) {
  const { pen, width, height } = blank(canvas);
  const { x, y, scale } = camera;
  const pixel = (point) => [width / 2 + (point[0] - x) * scale, height / 2 - (point[1] - y) * scale];
  const [view, labels] = [{ pen, width, height, scale, pixel, plan }, []];
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, height);
  drawGround(view, frame, current);
  drawViews(view, frame, labels);
  if (details) drawDetails(view, frame);
  for (const truth of details || page.about.scores ? frame.truth ?? [] : []) {
    stroke(pen, cornersOf(truth).map(pixel), "#000", 1.25, { dashes: [6, 4], closed: true });
  }
  drawPlan(view, frame, labels);
  const crowds = drawCrowds(view, frame, labels);
  const taken = drawSpots(view, frame, labels);
  const alert = frame.alerts.find(({ id }) => isPicked("alert", id));
  if (known(alert?.x)) {
    pen.beginPath();
    pen.arc(...pixel([alert.x, alert.y]), 26, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: colour("pick"), lineWidth: 4 }).stroke();
  }
  taken.push(...drawCompassAndScale(view, frame));
  labels.sort((one, other) => one.order - other.order);
  return { pixel, labels: drawLabels(view, labels, taken, crowds) };
}
