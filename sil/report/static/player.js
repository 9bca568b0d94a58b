// Plays and scrubs the attitude view.
"use strict";

(() => {
  const { dot, scale, add, unit, cross, conjugate, rotate } = Scene;
  const { element } = Page;
  const [section, play, scrub, speed, view, readout] =
    ["attitude", "play", "scrub", "speed", "frame", "readout"].map((id) => document.getElementById(id));
  const canvas = section.querySelector("canvas");
  const camera = { azimuth: 0.9, elevation: 0.35 };
  const SPEEDS = [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 100000];
  const PLAY_S = 40; // how long a stretch takes, until a speed is chosen
  const MODES = ["standby", "manual", "detumble", "point", "safe", "spin"];
  let [track, time, request, speedIsChosen] = [null, 0, null, false];

  function load(member) {
    const { rows, ...packed } = member.frames;
    const readouts = member.readouts ?? [[Run.panels[member.panels[0].key].title, ...member.panels[0].lines[0].slice(1)]];
    return {
      ...Object.fromEntries(Object.entries(packed).map(([name, number]) => [name, Run.array(number)])),
      times: Run.times(member, rows),
      readouts: readouts.map(([name, at, angles]) => ({ name, x: Run.times(member, at), y: Run.array(angles) })),
      spans: Object.fromEntries([...MODES, "eclipse"].map((name) => [name, Run.spans(member, name)])),
      box: Array.isArray(member.box) ? member.box : [1, 1, 1],
    };
  }

  const frameOf = (values, size, k) => Array.from(values.subarray(size * k, size * k + size));

  // Between two frames; q and -q are one attitude.
  function between(values, size) {
    const k = Math.max(0, Math.min(Run.before(track.times, time), track.times.length - 2));
    const next = Math.min(k + 1, track.times.length - 1);
    const share = Math.min(1, (time - track.times[k]) / (track.times[next] - track.times[k]) || 0);
    const [a, b] = [frameOf(values, size, k), frameOf(values, size, next)];
    return { a, b, now: unit(add(scale(a, 1 - share), scale(b, size === 4 && dot(a, b) < 0 ? -share : share))) };
  }

  // The function that takes an inertial vector into the view, and the names of the view's axes.
  function viewpoint(nadir) {
    if (view.value !== "orbit") return [(vector) => vector, [["X", [1, 0, 0]], ["Y", [0, 1, 0]], ["Z", [0, 0, 1]]]];
    const [zenith, normal] = [scale(nadir.now, -1), unit(cross(nadir.a, nadir.b))];
    const axes = [cross(normal, zenith), normal, zenith];
    return [(vector) => axes.map((axis) => dot(axis, vector)), [["ahead", [1, 0, 0]], ["up", [0, 0, 1]]]];
  }

  function draw() {
    if (!track) return;
    const [attitude, error] = [between(track.attitude, 4).now, track.error && between(track.error, 4).now];
    const nadir = track.nadir && between(track.nadir, 3);
    const [toView, frameAxes] = viewpoint(nadir);
    const body = (vector) => toView(rotate(attitude, vector));
    const holds = (name) => track.spans[name].some(([start, end]) => start <= time && (time < end || end >= Run.member.end));
    Scene.draw(canvas, camera, {
      body, frameAxes, box: track.box, eclipse: holds("eclipse"),
      target: error && ((vector) => body(rotate(conjugate(error), vector))),
      nadir: nadir && toView(nadir.now),
      sun: track.sun && body(between(track.sun, 3).now),
    });
    const facts = {
      Time: `${time.toFixed(Run.end < 100 ? 2 : 1)} s${holds("eclipse") ? ", eclipse" : ""}`,
      ...(Run.member.panels && { Mode: MODES.find(holds) ?? "–" }),
      ...Object.fromEntries(track.readouts.map(({ name, x, y }) => [name, `${Run.number(y[Run.before(x, time)])} deg`])),
    };
    readout.replaceChildren(...Object.entries(facts).flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  }

  function seek(to) {
    time = Math.max(Run.window[0], Math.min(to, Run.window[1]));
    scrub.value = time;
    draw();
  }

  function pause() {
    cancelAnimationFrame(request);
    [request, play.textContent] = [null, "Play"];
  }

  function start() {
    if (time >= Run.window[1]) seek(Run.window[0]);
    play.textContent = "Pause";
    let last = null;
    request = requestAnimationFrame(function step(now) {
      seek(time + (Math.min(now - (last ?? now), 200) / 1000) * speed.value);
      Run.point(time);
      last = now;
      if (time >= Run.window[1]) pause();
      else request = requestAnimationFrame(step);
    });
  }

  play.onclick = () => (request === null ? start() : pause());
  scrub.oninput = () => {
    seek(+scrub.value);
    Run.point(time);
  };
  speed.append(...SPEEDS.map((value) => element("option", { value }, `${value}×`)));
  speed.onchange = () => { speedIsChosen = true; };
  view.onchange = draw;
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    camera.azimuth -= event.movementX / 150;
    camera.elevation = Math.max(-1.5, Math.min(camera.elevation + event.movementY / 150, 1.5));
    draw();
  };
  new ResizeObserver(draw).observe(canvas);

  Run.on("member", (member) => {
    section.hidden = !member.rows;
    track = member.rows ? load(member) : null;
    const [chosen, frames] = [view.value || (member.earthward ? "orbit" : "inertial"), track?.nadir && member.rows > 1 ? ["orbit", "inertial"] : ["inertial"]];
    view.replaceChildren(...frames.map((value) => element("option", { value, selected: value === chosen }, `${value} frame`)));
    view.hidden = frames.length < 2;
    fitWindow(Run.window);
  });

  function fitWindow([from, to]) {
    [scrub.min, scrub.max] = [from, to];
    if (!speedIsChosen) speed.value = Run.member.speed ?? SPEEDS.find((value) => value * PLAY_S >= to - from) ?? SPEEDS.at(-1);
    seek(time);
  }
  Run.on("window", fitWindow);
})();
