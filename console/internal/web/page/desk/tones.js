// The desk's signals. They differ in rhythm as well as pitch, and no volume control touches them.

/** Each is a level, and then notes of [hertz, milliseconds]. Zero hertz is a rest. */
const TONES = {
  granted: { level: 0.15, notes: [[880, 40], [1320, 60]] },
  denied: { level: 0.25, notes: [[330, 140], [0, 50], [330, 140], [0, 50], [247, 260]] },
  message: { level: 0.12, notes: [[1047, 80], [1397, 140]] },
  ring: { level: 0.2, notes: [[660, 180], [880, 180], [0, 100], [660, 180], [880, 180]] },
  fault: { level: 0.25, notes: [[587, 250], [440, 250], [294, 400]] },
  emergency: { level: 0.45, notes: [[960, 250], [720, 250], [960, 250], [720, 250]] },
};
const FADE_S = 0.005;

/** @type {AudioContext | null} */
let context = null;

/** A browser keeps a page silent until it has been clicked or typed in. */
export const mayMakeSound = () => navigator.userActivation.hasBeenActive;

/** Returns whether it could. @param {keyof typeof TONES} name */
export function playTone(name) {
  if (!mayMakeSound()) return false;
  context ??= new AudioContext();
  const { level, notes } = TONES[name];
  const oscillator = new OscillatorNode(context, { type: 'triangle' });
  const volume = new GainNode(context, { gain: 0 });
  let at = context.currentTime;
  for (const [hertz, length] of notes) {
    oscillator.frequency.setValueAtTime(hertz, at);
    volume.gain.setTargetAtTime(hertz ? level : 0, at, FADE_S);
    at += length / 1000;
  }
  volume.gain.setTargetAtTime(0, at, FADE_S);
  oscillator.connect(volume).connect(context.destination);
  oscillator.onended = () => volume.disconnect();
  oscillator.start();
  oscillator.stop(at + 10 * FADE_S);
  return true;
}
