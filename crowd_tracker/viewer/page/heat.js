// The heat map. Its colours change at the thresholds: blue below the warning, then amber, then red.

const HEAT_STEP = 0.2; // people per m² from one letter to the next, as in viewer/heat.py
const HEAT_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

// People per m², and then red, green, blue and opacity.
function heatStops() {
  const { warning = 2, danger = 4 } = page.about.thresholds;
  return [
    [0, 150, 200, 235, 0], [0.25 * warning, 150, 200, 235, 150], [warning - 0.01, 70, 140, 205, 215],
    [warning, 255, 214, 90, 230], [danger - 0.01, 250, 150, 30, 240],
    [danger, 225, 35, 35, 245], [1.5 * danger, 135, 0, 45, 250], [2.5 * danger, 45, 0, 50, 255],
  ];
}

function heatColour(stops, density) {
  const above = stops.findIndex(([stop]) => stop > density + 1e-6);
  if (above < 0) return stops.at(-1).slice(1);
  const [low, high] = [stops[Math.max(0, above - 1)], stops[above]];
  const share = (density - low[0]) / (high[0] - low[0] || 1);
  return low.map((value, index) => value + share * (high[index] - value)).slice(1);
}

const GREYS = 5; // from one letter to the next, in the picture of a map

// The map in greys, and clear where the ground is not known.
let lastHeat = {};
function heatPicture(heat) {
  if (lastHeat.heat === heat) return lastHeat.picture;
  const [width, height] = heat.size;
  const image = new ImageData(width, height);
  const cells = new Uint32Array(image.data.buffer);
  let at = 0;
  for (const [, letter, count] of heat.cells.matchAll(/(\D)(\d*)/g)) {
    const end = at + Number(count || 1);
    if (letter !== ".") cells.fill(0xff000000 + GREYS * HEAT_LETTERS.indexOf(letter), at, end);
    at = end;
  }
  lastHeat = { heat, picture: Object.assign(document.createElement("canvas"), { width, height }) };
  lastHeat.picture.getContext("2d").putImageData(image, 0, 0);
  return lastHeat.picture;
}

// The densities are blended first and coloured afterwards, so that a threshold is a smooth line.
const blended = document.createElement("canvas");
function drawHeat(view, heat) {
  const [width, height] = [view.width, view.height].map((side) => Math.max(1, Math.ceil(side / 2)));
  const pen = Object.assign(blended, { width, height }).getContext("2d", { willReadFrequently: true });
  pen.scale(0.5, 0.5);
  drawCells({ ...view, pen }, heat);
  const [image, stops] = [pen.getImageData(0, 0, width, height), heatStops()];
  const shades = Array.from({ length: 256 }, (_, grey) => heatColour(stops, (grey * HEAT_STEP) / GREYS));
  const [palette, pixels] = [Uint8ClampedArray.from(shades.flat()), image.data].map(({ buffer }) => new Uint32Array(buffer));
  for (let at = 0; at < pixels.length; at++) pixels[at] = palette[pixels[at] & 0xff];
  pen.putImageData(image, 0, 0);
  view.pen.drawImage(blended, 0, 0, 2 * width, 2 * height);
}

function drawCells({ pen, pixel, scale }, heat) {
  pen.save();
  pen.translate(...pixel([heat.x, heat.y]));
  pen.scale(scale * heat.cell, -scale * heat.cell);
  pen.drawImage(heatPicture(heat), 0, 0);
  pen.restore();
}

// The scale reaches past the highest density that the page can show.
let scaleTop = 0;
function showScale(highest) {
  const [stops, { warning, danger }] = [heatStops(), page.about.thresholds];
  scaleTop = Math.ceil(Math.max(scaleTop, 2 * (danger ?? 4), highest));
  const share = (density) => `${(100 * density) / scaleTop}%`;
  const shades = stops.map(([density, red, green, blue, opacity]) =>
    `rgb(${red} ${green} ${blue} / ${opacity / 255}) ${share(density)}`);
  element("scale-colours").style.background = `linear-gradient(to right, ${shades})`;
  const marks = element("scale-marks");
  marks.replaceChildren();
  if (known(danger)) {
    child(marks, "span", `Warning ${warning}`, "above").style.left = share(warning);
    child(marks, "span", `Danger ${danger}`, "below").style.left = share(danger);
  }
  child(marks, "span", String(scaleTop), "end");
}
