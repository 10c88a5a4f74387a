// The alarm. A browser plays no sound until the reader has touched the page, so the button says so.

// Pitches in Hz, one after the other, and the seconds until they repeat.
const SOUNDS = {
  danger: { notes: [988, 740, 988, 740], every: 3 },
  alert: { notes: [740, 740], every: 10 },
  outage: { notes: [392, 294], every: 15 },
};
const NOTE = 0.18; // s
const sound = { context: null, muted: false, playedAt: -Infinity, heard: new Set() };
const canSound = () => !sound.muted && sound.context?.state === "running";

function playNotes(notes) {
  const { context } = sound;
  notes.forEach((frequency, index) => {
    const start = context.currentTime + index * 1.25 * NOTE;
    const tone = new OscillatorNode(context, { type: "triangle", frequency });
    tone.connect(new GainNode(context, { gain: 0.5 })).connect(context.destination);
    tone.start(start);
    tone.stop(start + NOTE);
  });
}

function showSoundButton() {
  element("sound").setAttribute("aria-pressed", canSound());
  setText(element("sound"), canSound() ? "Sound is on" : "Turn sound on");
}

// A new cause sounds at once, and then again until it is acknowledged or the data are back.
function soundAlarm(time) {
  showSoundButton();
  const waiting = (page.frame?.alerts ?? []).filter((alert) => !alert.acknowledged);
  const stopped = page.outage && page.frame;
  const causes = [...waiting.map(({ id, start }) => `${id} ${start}`), ...(stopped ? ["outage"] : [])];
  const urgent = waiting.some(({ kind, end }) => kind === "danger" && end === null);
  const { notes, every } = SOUNDS[urgent ? "danger" : stopped ? "outage" : "alert"];
  const due = causes.some((cause) => !sound.heard.has(cause)) || time - sound.playedAt >= every;
  if (!canSound()) return;
  sound.heard = new Set(causes);
  if (!causes.length || !due) return;
  sound.playedAt = time;
  playNotes(notes);
}

function startSound() {
  addEventListener("click", async ({ target }) => {
    const asked = target === element("sound");
    if (asked) sound.muted = canSound();
    sound.context ??= Object.assign(new AudioContext(), { onstatechange: showSoundButton });
    await sound.context.resume();
    if (asked && canSound()) playNotes([740]);
    showSoundButton();
  });
}
