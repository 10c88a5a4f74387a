// Moving about the map by mouse, touch and keyboard, and picking what is on it.

const map = element("map");
const camera = { x: 0, y: 0, scale: 10, moved: false, framed: null, drawn: null };
const TAP_PIXELS = 8; // A pointer that moves less than this picks.
const NEAR_PIXELS = 16; // It may miss a line or a small crowd by this much.

// Until the reader moves it, the map shows all that matters. It is fitted again only when something
// leaves it or it has become far too wide, so that the ground does not shake.
function keepInView(frame) {
  const [box, old] = [extentOf(frame, page.plan), camera.framed];
  const size = (one) => Math.max(one.right - one.left, one.bottom - one.top, 20);
  if (box) {
    const outside = old && (box.left < old.left - 3 || box.right > old.right + 3 || box.top < old.top - 3 || box.bottom > old.bottom + 3);
    if (!old || size(old) > 4 * size(box)) camera.framed = box;
    else if (outside) camera.framed = boxAround([box, old].flatMap((one) => [[one.left, one.top], [one.right, one.bottom]]));
  }
  if (camera.framed) Object.assign(camera, cameraFor(camera.framed, map.clientWidth, map.clientHeight));
}

function showMap() {
  map.classList.toggle("moved", camera.moved);
  if (!page.frame) return;
  if (!camera.moved) keepInView(page.frame);
  camera.drawn = drawMap(map, camera, page.frame, page.plan, !page.outage, element("details").checked);
}

// The ground under `at`, in pixels from the map's middle, stays where it is.
function zoomBy(factor, at = [0, 0]) {
  const scale = clamp(camera.scale * factor, 0.005, 400);
  camera.x += at[0] / camera.scale - at[0] / scale;
  camera.y -= at[1] / camera.scale - at[1] / scale;
  Object.assign(camera, { scale, moved: true });
  showMap();
}

function moveBy(right, down) {
  Object.assign(camera, { x: camera.x - right / camera.scale, y: camera.y + down / camera.scale, moved: true });
  showMap();
}

function showAll() {
  Object.assign(camera, { moved: false, framed: null });
  showMap();
}

// What is picked in a list is brought onto the map, if the reader has moved away from it.
function bringIntoView({ x, y }) {
  if (!camera.moved || !known(x)) return;
  const [right, up] = [(x - camera.x) * camera.scale, (y - camera.y) * camera.scale];
  if (Math.abs(right) > 0.4 * map.clientWidth || Math.abs(up) > 0.4 * map.clientHeight) Object.assign(camera, { x, y });
}

// The smallest thing under a pixel, so that a crowd in a zone and a zone in a crowd can be picked.
function thingAt([x, y]) {
  const [pen, { pixel }] = [document.createElement("canvas").getContext("2d"), camera.drawn];
  pen.lineWidth = 2 * NEAR_PIXELS;
  const things = [
    ...page.plan.lines.map(({ name, parts }) => ["line", name, parts.map((part) => unpack(part))]),
    ...page.plan.zones.map(({ name, rings }) => ["zone", name, rings.map((ring) => unpack(ring))]),
    ...page.frame.crowds.map((crowd) => ["crowd", crowd.id, [outlineOf(crowd)]]),
  ].map(([kind, key, paths]) => {
    pen.beginPath();
    paths.forEach((path) => trace(pen, path.map(pixel), kind !== "line"));
    const [box, near] = [boxAround(paths.flat()), pen.isPointInStroke(x, y)];
    const within = kind === "line" ? near : pen.isPointInPath(x, y, "evenodd");
    return { kind, key, within, near, area: kind === "line" ? 0 : (box.right - box.left) * (box.bottom - box.top) };
  }).filter((thing) => thing.within || thing.near);
  things.sort((one, other) => other.within - one.within || one.area - other.area);
  // Tapping again goes on to the next thing there.
  const next = things[things.findIndex(({ kind, key }) => isPicked(kind, key)) + 1];
  return next ? { kind: next.kind, key: next.key } : null;
}

function handleMap() {
  const pointers = new Map();
  let [travelled, scrolledAt] = [0, -Infinity];
  const fromMiddle = ({ clientX, clientY }) => {
    const box = map.getBoundingClientRect();
    return [clientX - box.left - box.width / 2, clientY - box.top - box.height / 2];
  };
  const grip = () => {
    const [one, other = one] = pointers.values();
    return { at: [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2], spread: Math.hypot(one[0] - other[0], one[1] - other[1]) };
  };
  map.onpointerdown = (event) => {
    map.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, fromMiddle(event));
  };
  map.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    pointers.set(event.pointerId, fromMiddle(event));
    const after = grip();
    const step = [after.at[0] - before.at[0], after.at[1] - before.at[1]];
    travelled += Math.hypot(...step);
    // Until the map is zoomed, one finger scrolls the page.
    if (travelled < TAP_PIXELS || (event.pointerType === "touch" && pointers.size < 2 && !camera.moved)) return;
    moveBy(...step);
    if (before.spread && after.spread) zoomBy(after.spread / before.spread, after.at);
  };
  map.onpointerup = map.onpointercancel = (event) => pointers.delete(event.pointerId);
  map.addEventListener("touchmove", (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });
  map.onclick = (event) => travelled < TAP_PIXELS && camera.drawn && pick(thingAt([event.offsetX, event.offsetY]));
  addEventListener("scroll", () => (scrolledAt = performance.now()));
  map.addEventListener("wheel", (event) => {
    if (performance.now() - scrolledAt < 400 && !event.ctrlKey) return; // The page is scrolling past.
    event.preventDefault();
    zoomBy(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -30, 30) / 120), fromMiddle(event));
  }, { passive: false });
  const [zoomIn, zoomOut] = [() => zoomBy(1.5), () => zoomBy(1 / 1.5)];
  const keys = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: showAll, Escape: () => pick(null) };
  const arrows = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target === map && arrows[event.key]) moveBy(...arrows[event.key]);
    else if (keys[event.key]) keys[event.key]();
    else return;
    event.preventDefault();
  });
  element("zoom-in").onclick = zoomIn;
  element("zoom-out").onclick = zoomOut;
  element("zoom-fit").onclick = showAll;
}
