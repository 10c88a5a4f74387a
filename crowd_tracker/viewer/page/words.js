// Numbers, times and levels in the words that the whole page uses for them.

const CURRENT_VIEW = 2; // s, as the tracker's STALE_AFTER
const STILL = 0.1; // m/s, below which the direction of a flow is noise
const WAYS = ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"];
const ARROWS = "→↗↑↖←↙↓↘";
const LEVEL_NAMES = { danger: "Danger", warning: "Warning", normal: "Normal", unknown: "Unknown" };
const LEVEL_SIGNS = { normal: "", unknown: "?", warning: "◆", danger: "▲" };
const ALERT_KINDS = {
  danger: { name: "Danger", level: "danger", worst: (value) => densityText(value) },
  brief: { name: "Brief danger", level: "danger", worst: (value) => densityText(value) }, // only in a summary
  capacity: { name: "Full", level: "warning", worst: (value) => peopleText(value) },
  forecast: { name: "Filling up", level: "warning", worst: () => "–" },
  unseen: { name: "Not seen", level: "unknown", worst: (value) => `unseen for ${durationText(value)}` },
  sensor: { name: "Camera problem", level: "unknown", worst: () => "–" },
};

const fixed = (value, digits) => (known(value) ? value.toFixed(digits) : "–");
const whole = (value) => (known(value) ? Math.round(value).toLocaleString("en") : "–");
const peopleText = (count) => `${whole(count)} ${Math.round(count) === 1 ? "person" : "people"}`;
const counted = (count, thing) => `${whole(count)} ${thing}${count === 1 ? "" : "s"}`;
const densityText = (density) => `${fixed(density, 1)} per m²`;
const joined = (parts, glue = " · ") => parts.filter(Boolean).join(glue);
const sentence = (text) => text && text[0].toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
const trustText = (trust) => (trust ? joined([sentence(trust.reason), sentence(trust.cure)], " ") : "");
const kindOf = (alert) => ALERT_KINDS[alert.kind] ?? { ...ALERT_KINDS.sensor, name: alert.kind };

function listText(names) {
  const all = [...new Set(names)];
  return all.length > 3 ? `${all.slice(0, 2).join(", ")} and ${all.length - 2} more` : all.join(", ");
}

function durationText(seconds, digits = 0) {
  if (!known(seconds)) return "–";
  const all = Math.max(0, Number(seconds.toFixed(seconds < 60 ? digits : 0)));
  if (all < 60) return `${all} s`;
  if (all < 3600) return joined([`${Math.floor(all / 60)} min`, all % 60 && `${all % 60} s`], " ");
  if (all >= 2 * 86400) return `${whole(all / 86400)} days`;
  return `${Math.floor(all / 3600)} h ${Math.floor((all % 3600) / 60)} min`;
}

function placeText({ degrees, x, y }) {
  if (degrees) return degrees.map((value) => value.toFixed(6)).join(", ");
  return known(x) ? `x ${fixed(x, 1)} m, y ${fixed(y, 1)} m` : "";
}

// Compass points need a frame that is placed on Earth. Without one, an arrow points as on the map.
function wayText(x, y) {
  const eighth = (Math.round(Math.atan2(y, x) / (Math.PI / 4)) + 8) % 8;
  return joined([ARROWS[eighth], page.frame?.on_earth && WAYS[eighth]], " ");
}

function flowText({ flow_x: x, flow_y: y, speed }) {
  if (!known(x)) return "flow not known";
  if (Math.hypot(x, y) >= STILL) return `${fixed(Math.hypot(x, y), 1)} m/s ${wayText(x, y)}`;
  return speed > 3 * STILL ? "moving in several directions" : "standing";
}

// Doubt never lowers a level, but "normal" needs a current and trusted view.
function levelOf({ level, trust }) {
  if (level === "danger" || level === "warning") return level;
  return level === "normal" && !page.outage && !trust && !page.frame.trust ? level : "unknown";
}

// A zone's level has the trust in its view already worked in.
const zoneLevel = (zone) => levelOf({ level: zone?.level });

// The page's own time never runs back. A recording's stamps may.
function stampAt(time) {
  const [from, stamp] = page.about.clock.jumps.findLast(([start]) => start <= time) ?? [0, 0];
  return stamp + time - from;
}

function dateOf(stamp) {
  const seconds = page.about.clock.epoch + stamp;
  return seconds > 1e8 && seconds < 1e11 ? new Date(seconds * 1000) : null;
}

// A log in the pilot's local time names no zone, so its digits are shown as they are.
const dateFormats = new Map();
function formatDate(date, options) {
  const all = { ...options, hourCycle: "h23", timeZone: page.about.clock.local ? "UTC" : undefined };
  const key = JSON.stringify(all);
  if (!dateFormats.has(key)) dateFormats.set(key, new Intl.DateTimeFormat("en-GB", all));
  return dateFormats.get(key).format(date);
}

function clockText(stamp, digits = 0) {
  const date = dateOf(stamp);
  if (date) return formatDate(date, { timeStyle: "medium" });
  const all = Math.floor(Math.abs(stamp) * 10 ** digits + 1e-4) / 10 ** digits;
  const two = (value, places = 0) => value.toFixed(places).padStart(places ? 3 + places : 2, "0");
  const minutes = Math.floor(all / 60);
  const front = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
  return `${stamp < 0 ? "−" : ""}${front}:${two(all % 60, digits)}`;
}

const timeText = (time, digits) => clockText(stampAt(time), digits);
const dayText = (stamp) => (dateOf(stamp) ? formatDate(dateOf(stamp), { dateStyle: "medium" }) : "");

function timeZoneText(stamp) {
  if (!dateOf(stamp)) return "recording time";
  if (page.about.clock.local) return "local time";
  return formatDate(dateOf(stamp), { timeZoneName: "short" }).split(", ").at(-1);
}
