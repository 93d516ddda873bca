// The browser tests' eyes and ears. It runs before the page does.
window.probe = (() => {
  const find = (selector, text) =>
    [...document.querySelectorAll(selector)].find((e) => `${e.textContent} ${e.ariaLabel ?? ''}`.includes(text) && !e.ariaBusy);

  let seen = { place: '', at: 0 };
  function aim(selector, text) {
    const element = find(selector, text);
    element?.scrollIntoView({ block: 'nearest' });
    const { x, y, width, height } = element?.getBoundingClientRect() ?? {};
    probe.point = [x + width / 2, y + height / 2];
    const place = `${selector} ${text} ${probe.point}`;
    if (place !== seen.place) seen = { place, at: performance.now() };
    return element && performance.now() - seen.at > 60 && element.contains(document.elementFromPoint(...probe.point));
  }

  // The first note of each signal that the page has started.
  const signals = new Set();
  const firstNotes = new WeakMap();
  const { setValueAtTime } = AudioParam.prototype;
  AudioParam.prototype.setValueAtTime = function (value, time) {
    if (!firstNotes.has(this)) firstNotes.set(this, value);
    return setValueAtTime.call(this, value, time);
  };
  const { start } = OscillatorNode.prototype;
  OscillatorNode.prototype.start = function () {
    signals.add(firstNotes.get(this.frequency));
    start.call(this);
  };

  // The highest level of each frequency that each audio element has played.
  const BINS = 1024;
  const ears = {};
  let context;
  setInterval(() => {
    for (const element of document.querySelectorAll('audio')) {
      if (element.paused) continue;
      context ??= new AudioContext();
      const ear = ears[element.id] ??= {
        analyser: new AnalyserNode(context, { fftSize: 2 * BINS, smoothingTimeConstant: 0 }), peaks: new Float32Array(BINS).fill(-200),
      };
      if (!ear.source || ear.stream !== element.srcObject) {
        ear.stream = element.srcObject;
        ear.source = ear.stream ? context.createMediaStreamSource(ear.stream) : context.createMediaElementSource(element);
        ear.source.connect(ear.analyser);
        if (!ear.stream) ear.source.connect(context.destination);
      }
      const levels = new Float32Array(BINS);
      ear.analyser.getFloatFrequencyData(levels);
      ear.peaks = ear.peaks.map((peak, i) => Math.max(peak, levels[i]));
    }
  }, 25);

  return {
    find, aim, signals,
    loudest: (id, hertz) => ears[id]?.peaks[Math.round((2 * BINS * hertz) / context.sampleRate)] ?? -200,
    forget: () => Object.values(ears).every((ear) => ear.peaks.fill(-200)),
  };
})();
