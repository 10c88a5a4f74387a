// Labels on the map. Each takes the first of its places that is free, in the order of importance.

const LABEL_HEIGHT = 21;
const [LONG_LABEL, SHORT_LABEL] = [44, 16]; // letters

function boxAround(points) {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const [x, y] of points) {
    Object.assign(box, { left: Math.min(box.left, x), right: Math.max(box.right, x) });
    Object.assign(box, { top: Math.min(box.top, y), bottom: Math.max(box.bottom, y) });
  }
  return box;
}

const boxAt = ([x, y], reach) => boxAround([[x - reach, y - reach], [x + reach, y + reach]]);
const middleOf = ({ left, right, top, bottom }) => [(left + right) / 2, (top + bottom) / 2];
const overlap = (one, other) =>
  one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;

const labelBox = ([left, top], width) => ({ left, top, right: left + width, bottom: top + LABEL_HEIGHT });

function placesAround({ left, right, top, bottom }, width) {
  const [x, y, gap] = [(left + right - width) / 2, (top + bottom - LABEL_HEIGHT) / 2, 4];
  const [above, below] = [top - LABEL_HEIGHT - gap, bottom + gap];
  return [
    [x, above], [x, below], [right + gap, y], [left - width - gap, y],
    [left, above], [right - width, above], [left, below], [right - width, below],
  ].map((place) => labelBox(place, width));
}

// The places that lie wholly inside a zone, from the corners of what is on the screen inwards.
function placesWithin({ pen, width, height }, rings, around, length) {
  const [left, top] = [Math.max(around.left, 0) + 5, Math.max(around.top, 0) + 5];
  const room = [Math.min(around.right, width) - 5 - length - left, Math.min(around.bottom, height) - 5 - LABEL_HEIGHT - top];
  if (Math.min(...room) < 0) return [];
  pen.beginPath();
  for (const ring of rings) trace(pen, ring, true);
  const { a: ratio } = pen.getTransform();
  const inside = (x, y) => pen.isPointInPath(x * ratio, y * ratio, "evenodd");
  const shares = [0, 1, 0.5, 0.25, 0.75];
  return shares.flatMap((down) => shares.map((across) => labelBox([left + across * room[0], top + down * room[1]], length)))
    .filter((box) => [box.left, box.right].every((x) => inside(x, box.top) && inside(x, box.bottom)));
}

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most / 2)}…${text.slice(2 - most / 2)}` : text);

// A label is { text, brief, around, level, crowd, rings, needed }. It covers no other label and nothing in
// `taken`, and lies on no crowd but its own, for which it may have to be `brief`. With no such place it
// is left out, unless `needed`.
// A zone's name never stands in another zone and outside its own, where it would name the wrong one.
function drawLabels(view, labels, taken, crowds) {
  const [{ pen, width, height }, drawn] = [view, []];
  const zones = labels.filter(({ rings }) => rings).map(({ around }) => around);
  pen.font = `bold 13px ${FONT}`;
  for (const { text, brief, around, level, crowd, rings, needed } of labels) {
    if (!overlap(around, { left: 0, top: 0, right: width, bottom: height })) continue;
    const freePlaces = (words) => {
      const length = pen.measureText(words).width + 12;
      const beside = placesAround(around, length).filter((box) => !rings || !zones.some((zone) => overlap(box, zone) && !overlap(zone, boxAt(middleOf(around), 0))));
      const across = labelBox([middleOf(around)[0] - length / 2, middleOf(around)[1] - LABEL_HEIGHT / 2], length);
      return (rings ? [...placesWithin(view, rings, around, length), ...beside, across] : beside)
        .filter((box) => box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height)
        .filter((box) => !taken.some((other) => overlap(box, other)))
        .map((box) => ({ ...box, length, words }));
    };
    const clearOf = (boxes, others) => boxes.find((box) => !others.some((other) => other && overlap(box, other)));
    const [full, short] = [freePlaces(shortened(text, LONG_LABEL)), brief ? freePlaces(brief) : []];
    const free = [short, full].find((boxes) => boxes.length) ?? (needed ? freePlaces(shortened(text, SHORT_LABEL)) : []);
    const box = clearOf([...full, ...short], crowds.filter(({ id }) => id !== crowd)) ??
      (needed && (clearOf(free, crowds.map(({ arrow }) => arrow)) ?? free[0]));
    if (!box) continue;
    const { length, words } = box;
    taken.push(box);
    drawn.push({ ...box, text, crowd });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2 });
    if (level) pen.strokeRect(box.left, box.top, length, LABEL_HEIGHT);
    pen.fillStyle = level ? colour(level) : "rgb(255 255 255 / .85)";
    pen.fillRect(box.left, box.top, length, LABEL_HEIGHT);
    Object.assign(pen, { textAlign: "left", fillStyle: level && level !== "warning" ? "#fff" : colour("ink") });
    pen.fillText(words, box.left + 6, box.top + LABEL_HEIGHT / 2 + 1);
  }
  return drawn;
}
