// The view from above. Metres become pixels here in doubles: a canvas would round UTM's digits.

const map = element("map");
const shown = (layer) => element(`show-${layer}`).checked;
const hand = { zoom: 1, x: 0, y: 0, scale: 1 }; // what the reader did to the fitted view
const TRAIL_SECONDS = 30;
const ARROW_SECONDS = 3;
const RIM_SAMPLES = 64; // places on each side of a view that are tried for its name
const AXIS_LABELS = 45; // pixels that they take at the left

// Flat centimetres about an origin, as [x, y] pairs in metres.
function unpack(flat = [], [x, y] = [0, 0]) {
  return Array.from({ length: flat.length / 2 }, (_, index) => [
    x + flat[2 * index] / 100,
    y + flat[2 * index + 1] / 100,
  ]);
}

// Anticlockwise, so that side k, from corner k to the next, matches `seen[k]`.
function cornersOf({ x, y, a, b, yaw }) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [[a, -b], [a, b], [-a, b], [-a, -b]].map(([along, across]) => [
    x + (along * cos - across * sin) / 2,
    y + (along * sin + across * cos) / 2,
  ]);
}

// The box around points, less the share `trim` at each end.
function boxAround(points, trim = 0) {
  if (!points.length) return null;
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [trim, 1 - trim].map((share) => quantile(points.map((point) => point[axis]), share)));
  return { x: (left + right) / 2, y: (bottom + top) / 2, width: right - left, height: top - bottom };
}

const outlines = frames.map((frame) => [...frame.crowds, ...(frame.truth ?? [])].flatMap(cornersOf));
const boxes = outlines.map((points) => boxAround(points));
const occupied = boxes.flatMap((box, index) => (box ? [index] : []));
const wholeRun =
  boxAround(outlines.flat(), 0.002) ??
  boxAround(frames.flatMap((frame) => unpack(frame.points, frame.origin)), 0.005) ??
  { x: 0, y: 0, width: 20, height: 20 };
const usualSize = Object.fromEntries(["width", "height"].map((side) =>
  [side, quantile(occupied.map((index) => boxes[index][side]), 0.95)]));
const worthFollowing =
  Math.max(wholeRun.width, wholeRun.height) > 2.5 * Math.max(usualSize.width, usualSize.height);

// Keep to one size and average over nearby frames, so that the ground does not shake.
function followedBox(index) {
  const here = occupied.findLast((other) => other <= index) ?? occupied[0];
  const near = boxes.slice(Math.max(0, here - 8), here + 9).filter((box) =>
    box && Math.hypot(box.x - boxes[here].x, box.y - boxes[here].y) <= usualSize.width / 2);
  const mean = (axis) => near.reduce((sum, box) => sum + box[axis], 0) / near.length;
  return { x: mean("x"), y: mean("y"), width: 1.2 * usualSize.width, height: 1.2 * usualSize.height };
}

function viewOf(index) {
  const { pen, width, height } = blank(map);
  const box = element("follow").checked ? followedBox(index) : wholeRun;
  const fit = Math.min(width / (1.15 * box.width + 6), height / (1.2 * box.height + 6));
  const [scale, x, y] = [Math.max(fit, 1e-9) * hand.zoom, box.x + hand.x, box.y + hand.y];
  hand.scale = scale;
  const pixel = (point) => [width / 2 + (point[0] - x) * scale, height / 2 - (point[1] - y) * scale];
  return { pen, width, height, scale, x, y, pixel };
}

function trace({ pen, pixel }, polygon) {
  polygon.forEach((point, index) => (index ? pen.lineTo(...pixel(point)) : pen.moveTo(...pixel(point))));
  pen.closePath();
}

// Views may overlap, so each is rubbed out of the shade by itself.
function drawUnseenGround(view, polygons) {
  const { pen, width, height } = view;
  pen.fillStyle = colour("unseen");
  pen.fillRect(0, 0, width, height);
  pen.globalCompositeOperation = "destination-out";
  for (const polygon of polygons) {
    pen.beginPath();
    trace(view, polygon);
    pen.fill();
  }
  pen.globalCompositeOperation = "source-over";
}

// The name stands at the rim's top left, of as much of the rim as is on the screen.
function drawNamedView({ pen, pixel, width, height }, name, polygon) {
  const pixels = polygon.map(pixel);
  stroke(pen, [...pixels, pixels[0]], colour("quiet"), 1);
  const rim = pixels.flatMap((to, side) => Array.from({ length: RIM_SAMPLES }, (_, step) =>
    pixels.at(side - 1).map((from, axis) => from + ((to[axis] - from) * step) / RIM_SAMPLES)));
  const room = pen.measureText(name).width + 10;
  const visible = rim.filter(([x, y]) => x > AXIS_LABELS && x < width - room && y > 0 && y < height - 20);
  if (!visible.length) return;
  const [x, y] = visible.reduce((best, at) => (at[0] + at[1] < best[0] + best[1] ? at : best));
  write(pen, name, x + 5, y + 14, "left", colour("ink"));
}

function drawGrid({ pen, width, height, scale, x, y, pixel }) {
  const step = roundStep(90 / scale);
  for (const [value, label] of ticks(x - width / 2 / scale, x + width / 2 / scale, step)) {
    const [at] = pixel([value, y]);
    stroke(pen, [[at, 0], [at, height]], colour("line"), 1);
    write(pen, `${label} m`, at + 4, height - 6, "left");
  }
  for (const [value, label] of ticks(y - height / 2 / scale, y + height / 2 / scale, step)) {
    const [, at] = pixel([x, value]);
    stroke(pen, [[0, at], [width, at]], colour("line"), 1);
    if (at < height - 20) write(pen, `${label} m`, 6, at - 4, "left");
  }
}

function drawPoints({ pen, pixel, scale }, points) {
  const radius = clamp(0.17 * scale, 1.2, 3);
  pen.beginPath();
  for (const [x, y] of points.map(pixel)) {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  pen.fillStyle = colour("point");
  pen.fill();
}

function drawBounds(view, crowd) {
  const { pen } = view;
  pen.beginPath();
  for (const bound of [crowd.outer, crowd.inner]) trace(view, unpack(bound, [crowd.x, crowd.y]));
  Object.assign(pen, { fillStyle: crowdColour(crowd.id), globalAlpha: 0.14 });
  pen.fill("evenodd");
  pen.globalAlpha = 1;
}

function trailOf(id, index) {
  const trail = [];
  for (let at = index; at >= 0 && frames[index].time - frames[at].time <= TRAIL_SECONDS; at--) {
    const crowd = frames[at].crowds.find((other) => other.id === id);
    if (!crowd) break;
    trail.push([crowd.x, crowd.y]);
  }
  return trail;
}

// Along the people's flow, or where that is not measured, dashed along the centre's velocity.
function drawArrow({ pen, pixel }, crowd, style) {
  const measured = crowd.flow_x !== null;
  const [vx, vy] = measured ? [crowd.flow_x, crowd.flow_y] : [crowd.vx, crowd.vy];
  const from = pixel([crowd.x, crowd.y]);
  const tip = pixel([crowd.x + ARROW_SECONDS * vx, crowd.y + ARROW_SECONDS * vy]);
  if (Math.hypot(tip[0] - from[0], tip[1] - from[1]) < 6) return;
  const way = Math.atan2(tip[1] - from[1], tip[0] - from[0]);
  const barb = (turn) => [tip[0] - 8 * Math.cos(way + turn), tip[1] - 8 * Math.sin(way + turn)];
  // A rim keeps it in sight on the heat map's darkest colours.
  for (const [ink, width] of [[colour("card"), 5], [style, 2.5]]) {
    stroke(pen, [from, tip], ink, width, measured ? [] : [4, 3]);
    stroke(pen, [barb(0.5), tip, barb(-0.5)], ink, width);
  }
}

function drawCrowd(view, crowd, index) {
  const { pen, pixel } = view;
  const [style, corners] = [crowdColour(crowd.id), cornersOf(crowd).map(pixel)];
  pen.globalAlpha = 0.45;
  stroke(pen, trailOf(crowd.id, index).map(pixel), style, 1.5);
  pen.globalAlpha = 1;
  crowd.seen.forEach((seen, side) =>
    stroke(pen, [corners[side], corners[(side + 1) % 4]], style, 2, seen ? [] : [2, 5]));
  drawArrow(view, crowd, style);
}

function drawOutline({ pen, pixel }, crowd) {
  const pixels = unpack(crowd.outline, [crowd.x, crowd.y]).map(pixel);
  stroke(pen, [...pixels, ...pixels.slice(0, 1)], crowdColour(crowd.id), 1);
}

function drawPeak({ pen, pixel }, crowd) {
  const [x, y] = pixel([crowd.peak_x, crowd.peak_y]);
  const radius = crowd.level === "normal" ? 4 : 7;
  const diamond = [[x - radius, y], [x, y - radius], [x + radius, y], [x, y + radius]];
  stroke(pen, [...diamond, ...diamond.slice(0, 2)], colour("card"), 4);
  pen.fillStyle = colour(crowd.level);
  pen.fill();
}

// The crowds come in the order in which they matter, and a label gives way to those before it.
function drawLabels({ pen, pixel }, crowds) {
  const placed = [];
  pen.font = `bold ${FONT}`;
  for (const crowd of crowds) {
    const label = [
      `#${crowd.id}`,
      crowd.count !== null && `${fixed(crowd.count, 0)} people`,
      crowd.level && crowd.level !== "normal" && `${crowd.level} ${fixed(crowd.peak_density, 1)}/m²`,
    ].filter(Boolean).join(" · ");
    const [x] = pixel([crowd.x, crowd.y]);
    const y = Math.min(...cornersOf(crowd).map((corner) => pixel(corner)[1])) - 12;
    const half = pen.measureText(label).width / 2 + 6;
    if (placed.some((at) => Math.abs(at.x - x) < at.half + half && Math.abs(at.y - y) < 18)) continue;
    placed.push({ x, y, half });
    pen.fillStyle = crowdColour(crowd.id);
    pen.fillRect(x - half, y - 13, 2 * half, 18);
    write(pen, label, x, y, "center", colour("card"));
  }
}

function drawMap(index) {
  const [frame, view] = [frames[index], viewOf(index)];
  const { pen, pixel } = view;
  const seen = shown("footprint") ? frame.views ?? [] : [];
  const polygons = seen.map(({ corners }) => unpack(corners, frame.origin));
  if (seen.length) drawUnseenGround(view, polygons);
  drawGrid(view);
  seen.forEach(({ name }, at) => name && drawNamedView(view, name, polygons[at]));
  // Under the heat map, whose colours they would falsify.
  if (shown("bounds")) frame.crowds.forEach((crowd) => drawBounds(view, crowd));
  if (shown("heat") && frame.heat) drawHeat(view, frame.heat);
  for (const wall of shown("walls") ? about.walls : []) {
    stroke(pen, [wall.slice(0, 2), wall.slice(2)].map(pixel), colour("quiet"), 3);
  }
  if (shown("points")) drawPoints(view, unpack(frame.points, frame.origin));
  if (shown("crowds")) {
    if (shown("outlines")) frame.crowds.forEach((crowd) => drawOutline(view, crowd));
    frame.crowds.forEach((crowd) => drawCrowd(view, crowd, index));
    frame.crowds.forEach((crowd) => crowd.level && drawPeak(view, crowd));
    drawLabels(view, frame.crowds);
  }
  for (const corners of shown("truth") ? (frame.truth ?? []).map(cornersOf) : []) {
    stroke(pen, [...corners, corners[0]].map(pixel), colour("ink"), 1.25, [6, 4]);
  }
}

function handleMap(redraw) {
  const refit = () => Object.assign(hand, { zoom: 1, x: 0, y: 0 });
  element("follow").addEventListener("input", refit);
  map.ondblclick = () => redraw(refit());
  map.onpointerdown = (event) => map.setPointerCapture(event.pointerId);
  map.onpointermove = (event) => {
    if (!event.buttons) return;
    hand.x -= event.movementX / hand.scale;
    hand.y += event.movementY / hand.scale;
    redraw();
  };
  // The wheel alone scrolls the page. A touchpad's pinch arrives as the wheel with Ctrl.
  map.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    hand.zoom = clamp(hand.zoom * Math.exp(-clamp(event.deltaY, -25, 25) / 100), 0.01, 1000);
    redraw();
  };
}
