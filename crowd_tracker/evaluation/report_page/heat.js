// The heat map. Its colours stand for fixed densities, so that two reports can be compared.

// People per m², and then red, green, blue and opacity.
const HEAT_STOPS = [
  [0, 255, 224, 130, 0],
  [0.5, 255, 220, 90, 100],
  [1, 255, 200, 50, 140],
  [2, 255, 160, 20, 180],
  [4, 226, 36, 30, 220],
  [6, 130, 0, 70, 240],
];
const HEAT_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

function heatColour(density) {
  const above = HEAT_STOPS.findIndex(([stop]) => stop > density);
  if (above < 0) return HEAT_STOPS.at(-1).slice(1);
  const [low, high] = [HEAT_STOPS[above - 1], HEAT_STOPS[above]];
  const share = (density - low[0]) / (high[0] - low[0]);
  return low.map((value, index) => value + share * (high[index] - value)).slice(1);
}

const heatColours = Object.fromEntries([...HEAT_LETTERS].map((letter, step) =>
  [letter, heatColour(step * about.heat_step)]));

// A letter is one cell, and a number is so many empty ones. Rows run from the least y up.
function heatPicture({ size: [width, height], cells }) {
  const image = new ImageData(width, height);
  let at = 0;
  for (const [token] of cells.matchAll(/\d+|\D/g)) {
    if (token in heatColours) image.data.set(heatColours[token], 4 * at++);
    else at += Number(token);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawHeat({ pen, pixel, scale }, heat) {
  pen.save();
  pen.translate(...pixel([heat.x, heat.y]));
  pen.scale(scale * heat.cell, -scale * heat.cell);
  pen.drawImage(heatPicture(heat), 0, 0);
  pen.restore();
}

function showHeatKey() {
  const top = HEAT_STOPS.at(-1)[0];
  const stops = HEAT_STOPS.map(([density, red, green, blue, opacity]) =>
    `rgb(${red} ${green} ${blue} / ${opacity / 255}) ${(100 * density) / top}%`);
  element("heat-key").style.background = `linear-gradient(to right, ${stops})`;
  element("heat-range").textContent = `0 to ${top} per m²`;
}
