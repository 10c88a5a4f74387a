// The data, and what the map, the plots and the player share.
"use strict";

const element = (id) => document.getElementById(id);
const { about, frames } = JSON.parse(element("data").textContent);
const FONT = "11px system-ui, sans-serif";

const rootStyle = getComputedStyle(document.documentElement);
const colour = (name) => rootStyle.getPropertyValue(`--${name}`);
const crowdColour = (id) => colour(`crowd${(((id - 1) % 6) + 6) % 6}`);
const fixed = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits) : "–");
const length = (x, y) => (Number.isFinite(x) ? Math.hypot(x, y) : null);
const anyCrowd = (test) => frames.some((frame) => frame.crowds.some(test));
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function child(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function quantile(values, share) {
  return Float64Array.from(values).sort()[Math.round(share * (values.length - 1))];
}

// The least of 1, 2, 5, 10, 20 and so on that is no smaller than `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

// Multiples of `step` between two values, each with its label.
function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  const digits = clamp(-Math.floor(Math.log10(step)), 0, 9);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return [value, value.toFixed(digits)];
  });
}

// Clear a canvas, and return its context in CSS pixels with its size.
function blank(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = Math.max(1, Math.round(width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, lineJoin: "round" });
  return { pen, width, height };
}

function stroke(pen, pixels, style, width, dashes = []) {
  pen.beginPath();
  for (const pixel of pixels) pen.lineTo(...pixel);
  Object.assign(pen, { strokeStyle: style, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function write(pen, text, x, y, textAlign, fillStyle = colour("quiet")) {
  Object.assign(pen, { textAlign, fillStyle });
  pen.fillText(text, x, y);
}

// The usual time between the page's frames. Much more than this is a gap in the recording.
const frameTime =
  quantile(frames.slice(1).map((frame, index) => frame.time - frames[index].time), 0.5) || 1;
const GAP = Math.max(5 * frameTime, 1);
