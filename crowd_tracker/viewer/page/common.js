// What all parts of the page share. Text is only ever set as text, never as markup.
"use strict";

const element = (id) => document.getElementById(id);
const known = Number.isFinite;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const FONT = "system-ui, sans-serif";
const rootStyle = getComputedStyle(document.documentElement);
const colour = (name) => rootStyle.getPropertyValue(`--${name}`).trim();

// All that is shown. The live page and the report each fill it in, and then call render().
const page = {
  about: { thresholds: {}, clock: { epoch: 0, local: false, jumps: [] } },
  plan: { zones: [], lines: [] },
  trends: { step: 1, rows: [], unseen: [] },
  frame: null, // the last instant, as viewer/records.py writes it
  frames: [], // those from which a crowd's own trend is read
  time: 0,
  span: [0, 1], // of the plots
  outage: null, // { title, text, veil } while the frame is not current
  notices: [],
  earlier: [], // alerts that have ended and been acknowledged
  picked: null, // { kind, key }
  actions: {}, // what this kind of page can do: acknowledge(id), seek(time) and picked()
};

function child(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Text that is set again loses its selection, and a screen reader would read it again.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

let toastTimer;
function toast(text) {
  setText(element("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(element("toast"), ""), 5000);
}

// Browsers offer the clipboard only to https and localhost, so the older way stands behind it.
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    const [focused, field] = [document.activeElement, child(document.body, "textarea", text)];
    field.style.cssText = "position: fixed; top: 0; opacity: 0";
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    focused?.focus();
    if (!copied) return void prompt("This browser does not let the page copy. Copy it from here:", text);
  }
  toast(`Copied: ${text}`);
}

// The least of 1, 2, 5, 10, 20 and so on that is no smaller than `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

// Clear a canvas, and return its context in CSS pixels with its size.
function blank(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = Math.max(devicePixelRatio, canvas.dataset.printed ? 2 : 1);
  canvas.width = Math.max(1, Math.round(width * ratio));
  canvas.height = Math.max(1, Math.round(height * ratio));
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: `12px ${FONT}`, lineJoin: "round", textBaseline: "middle" });
  return { pen, width, height };
}

function trace(pen, pixels, closed = false) {
  pixels.forEach((pixel, index) => (index ? pen.lineTo(...pixel) : pen.moveTo(...pixel)));
  if (closed) pen.closePath();
}

function stroke(pen, pixels, strokeStyle, lineWidth, { dashes = [], closed = false } = {}) {
  pen.beginPath();
  trace(pen, pixels, closed);
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

// Text with a white rim, so that it can be read on any ground.
function write(pen, text, x, y, textAlign = "left", fillStyle = colour("quiet")) {
  Object.assign(pen, { textAlign, fillStyle, strokeStyle: "#fff", lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function stripes(pen, ground, ink) {
  const tile = Object.assign(document.createElement("canvas"), { width: 10, height: 10 });
  const brush = Object.assign(tile.getContext("2d"), { fillStyle: ground });
  brush.fillRect(0, 0, 10, 10);
  for (const at of [0, 10, 20]) stroke(brush, [[at + 5, -5], [at - 15, 15]], ink, 1);
  return pen.createPattern(tile, "repeat");
}
