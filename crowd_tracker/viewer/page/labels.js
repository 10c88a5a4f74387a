// Labels on the map. Each takes the first of its places that is free, in the order of importance.

const LABEL_HEIGHT = 21;
const LONGEST_LABEL = 34; // letters

function boxAround(points) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const [x, y] of points) {
    Object.assign(box, { left: Math.min(box.left, x), right: Math.max(box.right, x) });
    Object.assign(box, { top: Math.min(box.top, y), bottom: Math.max(box.bottom, y) });
  }
  return box;
}

const boxAt = ([x, y], reach) => boxAround([[x - reach, y - reach], [x + reach, y + reach]]);
const overlap = (one, other) =>
  one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;

function placesAround({ left, right, top, bottom }, width) {
  const [x, y, gap] = [(left + right - width) / 2, (top + bottom - LABEL_HEIGHT) / 2, 3];
  const [above, below] = [top - LABEL_HEIGHT - gap, bottom + gap];
  return [
    [x, above], [x, below], [right + gap, y], [left - width - gap, y],
    [left, above], [right - width, above], [left, below], [right - width, below],
  ];
}

// A label is { text, around, level, crowd, needed, inside }. It covers no other label and nothing in
// `taken`, and lies on no crowd but its own. With no such place it is left out, unless `needed`.
function drawLabels({ pen, width, height }, labels, taken, crowds) {
  const drawn = [];
  pen.font = `bold 13px ${FONT}`;
  for (const { text, around, level, crowd, needed, inside } of labels) {
    const short = text.length > LONGEST_LABEL ? `${text.slice(0, 16)}…${text.slice(-16)}` : text;
    const length = pen.measureText(short).width + 12;
    const places = placesAround(around, length);
    if (inside) places.push([Math.max(around.left, 0) + 4, Math.max(around.top, 0) + 4]);
    const free = places
      .map(([left, top]) => ({ left, top, right: left + length, bottom: top + LABEL_HEIGHT }))
      .filter((box) => box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height)
      .filter((box) => overlap(around, { left: 0, top: 0, right: width, bottom: height }) && !taken.some((other) => overlap(box, other)));
    const clear = free.find((box) => !crowds.some((other) => other.id !== crowd && overlap(box, other)));
    const box = clear ?? (needed && free[0]);
    if (!box) continue;
    taken.push(box);
    drawn.push({ ...box, text, crowd });
    pen.fillStyle = level ? colour(level) : "rgb(255 255 255 / .88)";
    pen.fillRect(box.left, box.top, length, LABEL_HEIGHT);
    Object.assign(pen, { textAlign: "left", fillStyle: level && level !== "warning" ? "#fff" : colour("ink") });
    pen.fillText(short, box.left + 6, box.top + LABEL_HEIGHT / 2 + 1);
  }
  pen.font = `12px ${FONT}`;
  return drawn;
}
