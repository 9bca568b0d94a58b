// The timeline and the plots under it, on one time axis.
"use strict";

const MARKS = {
  event: { symbol: "circle", glyph: "●", colour: "#475467", tone: "" },
  command: { symbol: "triangle-down", glyph: "▼", colour: Page.ink.accent, tone: "" },
  alarm: { symbol: "diamond", glyph: "◆", colour: Page.ink.warn, tone: "warn" },
  refusal: { symbol: "square", glyph: "■", colour: Page.ink.warn, tone: "warn" },
  fault: { symbol: "x", glyph: "✖", colour: Page.ink.fail, tone: "fail" },
};

(() => {
  const { element, label, ink } = Page;
  const LANES = {
    mode: { standby: "#d0d5dd", manual: "#d9c8f0", detumble: "#f7d08a", point: "#a9d3ee", safe: "#f3b0ab", spin: "#b5e0c4" },
    dumping: { brake: "#5cb99a", unload: "#b5e2d1" },
    saturated: { saturated: "#d55e00" },
    eclipse: { eclipse: "#c3c9d6" },
  };
  const SHADE = "rgba(52, 64, 104, 0.09)";
  const MARGIN = { l: 68, r: 12, t: 4, b: 22 };
  const MOST_RULES = 40; // more lines across a plot would hide it
  const byId = (id) => document.getElementById(id);
  let charts = [];

  // A chart is drawn when it comes near the screen, so that a zoom costs the same however many there are.
  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) {
      const chart = charts.find((each) => each.frame === entry.target);
      if (chart) chart.near = entry.isIntersecting;
    }
    refresh();
  }, { rootMargin: "200px" });
  let idle = 0;

  function refresh(all = false) {
    for (const chart of charts) if (chart.stale && (all || chart.near)) chart.draw();
    clearTimeout(idle);
    const waiting = charts.find((chart) => chart.stale);
    if (waiting) idle = setTimeout(() => { waiting.draw(); refresh(); }, 30);
  }

  function addChart(parent, height, figure) {
    const [node, cursor] = [element("div"), element("div", { className: "cursor", hidden: true })];
    const frame = element("div", { className: "plot" }, node, cursor);
    node.style.height = `${height}px`;
    parent.append(frame);
    const chart = { node, frame, cursor, stale: true, near: false };
    chart.draw = () => {
      const [{ data, layout }, first] = [figure(), !node.on];
      const xaxis = { range: [...Run.window], automargin: false, zeroline: false, showspikes: false, ticksuffix: " s", exponentformat: "none" };
      const yaxis = { fixedrange: true, automargin: false, ...layout.yaxis };
      Page.draw(node, { data, layout: { ...layout, xaxis, yaxis, margin: MARGIN, showlegend: false } },
        { displayModeBar: false, doubleClick: false });
      chart.stale = false;
      if (!first) return;
      node.on("plotly_relayout", () => Run.zoom(...node.layout.xaxis.range));
      node.on("plotly_doubleclick", () => Run.zoom(0, Run.end));
    };
    frame.addEventListener("pointermove", (event) => {
      const box = frame.getBoundingClientRect();
      const share = (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
      if (share >= 0 && share <= 1) Run.point(Run.window[0] + share * (Run.window[1] - Run.window[0]));
    });
    frame.addEventListener("pointerleave", () => Run.point(null));
    charts.push(chart);
    watcher.observe(frame);
    return chart;
  }

  function addTimeline(member) {
    const lanes = Object.keys(LANES).filter((lane) => Object.keys(LANES[lane]).some((name) => name in member.timeline));
    const states = lanes.flatMap((lane, y) =>
      Object.entries(LANES[lane]).map(([name, color]) => ({ name, color, y, spans: Run.spans(member, name) })));
    const marks = Object.entries(MARKS).map(([kind, { symbol, colour }]) => {
      const entries = member.journal.listed.filter((entry) => entry.kind === kind);
      return {
        mode: "markers", name: kind, x: entries.map((entry) => entry.t), y: entries.map(() => lanes.length),
        text: entries.map((entry) => label(entry.text.slice(0, 80))), marker: { symbol, color: colour, size: 8 },
        hovertemplate: `%{x} s, ${kind}: %{text}<extra></extra>`,
      };
    });
    const names = member.journal.listed.length ? [...lanes, "events"] : lanes;
    const bars = ({ name, color, y, spans }) => {
      const [from, to] = Run.window;
      const seen = spans.filter(([start, end]) => end >= from && start <= to);
      const cut = seen.map(([start, end]) => [Math.max(start, from), Math.min(end, to)]);
      return {
        type: "bar", orientation: "h", name, width: 0.84, y: cut.map(() => y), customdata: seen,
        base: cut.map(([start]) => start), x: cut.map(([start, end]) => end - start),
        text: cut.map(([start, end]) => (name in LANES || end - start < (to - from) * 9 * name.length / innerWidth ? "" : name)),
        textposition: "inside", insidetextanchor: "middle", constraintext: "none", textangle: 0,
        textfont: { size: 11, color: ink.text }, marker: { color, line: { color, width: 0.7 } },
        hovertemplate: `${name}, %{customdata[0]} to %{customdata[1]} s<extra></extra>`,
      };
    };
    addChart(byId("timeline"), 18 * names.length + MARGIN.t + MARGIN.b, () => ({
      data: [...states.filter(({ spans }) => spans.length).map(bars), ...marks.map((mark) => ({
        ...mark, cliponaxis: false, x: mark.x.map((t) => (t < Run.window[0] || t > Run.window[1] ? null : t)),
      }))],
      layout: {
        barmode: "overlay", hovermode: "closest",
        yaxis: {
          range: [names.length - 0.5, -0.5], tickvals: names.map((_, k) => k), ticktext: names, ticks: "",
          showgrid: false, showline: false, zeroline: false, tickfont: { size: 11 }, ticklabelstandoff: 5,
        },
      },
    }));
  }

  // When a requirement was checked.
  function windows(member, { window: [from, to], mode, sunlit }) {
    const meet = (these, those) => these.flatMap(([a, b]) =>
      those.map(([c, d]) => [Math.max(a, c), Math.min(b, d)]).filter(([start, end]) => start < end));
    const dark = Run.spans(member, "eclipse");
    const lit = [...dark, [Run.end]].map(([start], k) => [k ? dark[k - 1][1] : 0, start]);
    let found = meet([[from, to ?? Run.end]], [[0, Run.end]]);
    if (mode) found = meet(found, Run.spans(member, mode));
    return sunlit === null ? found : meet(found, sunlit ? lit : dark);
  }

  const level = (spans, heights, line) => ({
    mode: "lines", line, hoverinfo: "skip",
    x: heights.flatMap(() => spans.flatMap((span) => [...span, null])),
    y: heights.flatMap((height) => spans.flatMap(() => [height, height, null])),
  });

  function limitTraces(limit, signed) {
    const color = limit.passed === null ? ink.muted : limit.passed ? ink.pass : ink.fail;
    const traces = [level(limit.spans, signed ? [limit.limit, -limit.limit] : [limit.limit], { color, width: 2 })];
    if (limit.worst && !signed) {
      traces.push({
        mode: "markers", x: [limit.worst[0]], y: [limit.worst[1]], text: [label(limit.name)],
        marker: { symbol: "circle-open", size: 9, color, line: { width: 2 } }, hovertemplate: "%{y:.4g}: %{text}<extra></extra>",
      });
    }
    return traces;
  }

  // The y axis fits what is in view. A device's limit that would flatten the lines is left out of it.
  function fit(lines, limits, bounds, { log, key }) {
    const decades = key === "torques" ? 5 : 11;
    const [from, to] = Run.window;
    let [low, high] = [Infinity, -Infinity];
    const include = (value) => {
      if (Number.isFinite(value) && !(log && value <= 0)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    };
    for (const { x, y } of lines) {
      const last = Math.min(Run.before(x, to) + 1, x.length - 1);
      for (let k = Run.before(x, from); k <= last; k++) include(y[k]);
    }
    const [size, negative] = [Math.max(high, -low), low < 0];
    if (log) low = Math.max(low, high * 10 ** -decades);
    for (const { limit, spans, worst } of limits) {
      if (spans.some(([start, end]) => start < to && end > from)) include(limit);
      if (worst && worst[0] >= from && worst[0] <= to) include(worst[1]);
    }
    for (const bound of bounds) if (size > 0.35 * bound) [bound, negative ? -bound : 0].forEach(include);
    if (low > high) [low, high] = log ? [1e-6, 1] : [0, 0];
    if (log) [low, high] = [Math.log10(low), Math.log10(high)];
    const pad = Math.max(0.07 * (high - low), log ? (1.1 - (high - low)) / 2 : 1e-4 * Math.abs(high)) || 1;
    return [low - pad, high + pad];
  }

  const lane = (duties, place) => ({ y: duties.map((duty) => 0.8 * duty - place), customdata: duties, hovertemplate: "%{customdata:.3g}" });
  const laneAxis = (lines) => ({
    range: [0.8 - lines.length, 1], zeroline: false, tickvals: lines.map((_, k) => -k), ticktext: lines.map((_, k) => String(k + 1)),
  });

  function logTicks([low, high], height) {
    const every = Math.ceil((high - low) / (height / 28));
    const powers = Array.from({ length: Math.ceil(high) - Math.floor(low) }, (_, k) => Math.floor(low) + k);
    const tickvals = powers.filter((power) => power % every === 0)
      .flatMap((power) => (high - low < 1.9 ? [1, 2, 5] : [1]).map((digit) => +`${digit}e${power}`));
    return { type: "log", tickvals, ticktext: tickvals.map((value) => Run.number(value, 1)) };
  }

  function backdrop(member) {
    const across = { yref: "paper", y0: 0, y1: 1, layer: "between" };
    const inView = (start, end) => end >= Run.window[0] && start <= Run.window[1];
    const dark = Run.spans(member, "eclipse").filter((span) => inView(...span));
    const rules = member.journal.listed.filter(({ t }) => t > 0 && inView(t, t));
    const path = dark.map(([start, end]) => `M${start},0V1H${end}V0Z`).join("");
    return [
      ...(path ? [{ ...across, type: "path", path, fillcolor: SHADE, line: { width: 0 } }] : []),
      ...(rules.length > MOST_RULES ? [] : rules).map(({ t, kind }) => ({
        ...across, type: "line", x0: t, x1: t, opacity: kind === "event" ? 0.35 : 0.7,
        line: { color: MARKS[kind].colour, width: 1, dash: "2px,3px" },
      })),
    ];
  }

  // An angle that wraps at 180 deg must not be joined across the plot.
  function unjoined({ x, y }) {
    const cut = { x: [], y: [] };
    y.forEach((value, k) => {
      if (Math.abs(value - y[k - 1]) > 270) { cut.x.push(x[k]); cut.y.push(null); }
      cut.x.push(x[k]);
      cut.y.push(value);
    });
    return cut;
  }

  function key(colour, text, style = "", toggle = null) {
    const swatch = element("i", { className: style });
    swatch.style.color = colour;
    const node = element(toggle ? "button" : "span", {}, swatch, text);
    if (toggle) node.onclick = () => node.setAttribute("aria-pressed", toggle());
    return node;
  }

  function addPanel(parent, member, look, lines, { bounds = [], note = "", limits, behind = [] }) {
    const signed = look.key === "wheel_speed";
    const inLanes = look.key === "thrusters"; // pulses would hide each other
    const leads = look.key === member.panels[0].key;
    const drawn = limits.map((limit) => ({ ...limit, spans: windows(member, limit) }));
    const boundKey = key(ink.text, "limit", "dashed");
    const alike = new Set(bounds).size === 1;
    const legend = element("div", { className: "legend" });
    const panel = element("div", { className: "panel", id: `panel-${look.key}` }, element("header", {},
      element("h3", {}, look.title, element("span", {}, `, ${look.unit}`)), element("span", { className: "note" }, note), legend));
    parent.append(panel);

    const height = inLanes ? 50 + 24 * lines.length : leads || look.key === "all" ? 230 : 150;
    const chart = addChart(panel, height, () => {
      const shown = lines.filter((line) => !line.hidden);
      const range = fit([...shown, ...behind], drawn, bounds, look);
      boundKey.lastChild.data = Math.min(...bounds) > Math.max(range[1], -range[0]) ? "limit, off scale" : "limit";
      const trace = (line) => ({
        mode: line.x.length > 1 ? "lines" : "markers", name: label(line.name), hovertemplate: "%{y:.4g}",
        ...(look.key === "angles" ? unjoined(line) : { x: line.x, y: line.y }),
        ...(inLanes && lane(line.y, lines.indexOf(line))),
        line: { color: line.colour, width: 1.3, shape: look.steps && member.width <= 2 ? "hv" : "linear" },
      });
      const crowd = {
        mode: "lines", hoverinfo: "skip", line: { color: "#b9c1cd", width: 0.8 },
        x: behind.flatMap(({ x }) => [...x, null]), y: behind.flatMap(({ y }) => [...y, null]),
      };
      const walls = (alike ? bounds.slice(0, 1) : bounds).map((bound, k) =>
        level([[0, Run.end]], [bound, -bound], { color: alike ? ink.text : lines[k].colour, width: 1, dash: "5px,4px" }));
      const ticks = look.log ? logTicks(range, height) : { nticks: 6, tickformat: ".6~g" };
      return {
        data: [...(behind.length ? [crowd] : []), ...walls, ...shown.map(trace), ...drawn.flatMap((limit) => limitTraces(limit, signed))],
        layout: { hovermode: "x unified", shapes: backdrop(member), yaxis: inLanes ? laneAxis(lines) : { range, ...ticks } },
      };
    });

    for (const line of lines.length > 1 || behind.length || look.key === "torques" ? lines : []) {
      legend.append(key(line.colour, line.name, "", () => {
        line.hidden = !line.hidden;
        chart.draw();
        return !line.hidden;
      }));
    }
    if (behind.length) legend.append(key("#b9c1cd", "the others"));
    if (bounds.length) legend.append(boundKey);
    if (limits.some(({ passed }) => passed)) legend.append(key(ink.pass, Run.complete ? "requirement, met" : "requirement, met so far"));
    if (limits.some(({ passed }) => passed === false)) legend.append(key(ink.fail, "requirement, not met"));
    if (limits.some(({ passed }) => passed === null)) legend.append(key(ink.muted, "requirement, never checked"));
    if (leads && "eclipse" in member.timeline) legend.append(key("#dfe2e9", "eclipse", "block"));
  }

  const linesOf = (member, panel) => panel.lines.map(([name, rows, values], k) => (
    { name, x: Run.times(member, rows), y: Run.array(values), colour: Page.colours[k % Page.colours.length] }));

  function addOverview(chosen) {
    const lines = Run.members.filter((member) => member.rows).map((member, k) => ({
      ...linesOf(member, member.panels.find((panel) => panel.key === "sync"))[0],
      name: member.name, colour: Page.colours[k],
    }));
    const few = lines.length <= Page.colours.length;
    const own = lines.filter((line) => line.name === chosen.name).map((line) => ({ ...line, colour: ink.accent }));
    const all = Run.members.flatMap((member) => member.limits.filter((limit) => limit.panel === "sync"));
    const worstLast = all.sort((a, b) => (a.passed === false) - (b.passed === false) || (a.worst?.[1] ?? 0) - (b.worst?.[1] ?? 0));
    addPanel(byId("overview"), chosen, { ...Run.panels.sync, key: "all" }, few ? lines : own, {
      note: "each member's largest angle from a neighbour",
      limits: [...new Map(worstLast.map((limit) => [limit.name, limit])).values()],
      behind: few ? [] : lines,
    });
  }

  Run.on("member", (member) => {
    const scrolled = scrollY;
    for (const { node } of charts) Plotly.purge(node);
    watcher.disconnect();
    charts = [];
    for (const id of ["overview", "timeline", "panels"]) byId(id)?.replaceChildren();
    byId("history").hidden = !member.rows;
    if (!member.rows) return;
    addTimeline(member);
    if (Run.members.length > 1) addOverview(member);
    for (const panel of member.panels) {
      const limits = member.limits.filter((limit) => limit.panel === panel.key);
      addPanel(byId("panels"), member, Run.panels[panel.key], linesOf(member, panel), { ...panel, limits });
    }
    scrollTo(scrollX, scrolled);
    const step = Run.number(member.step, 6);
    byId("thinning").textContent = (member.width > 2
      ? `Of every ${member.width} rows, logged ${step} s apart, the plots keep the least and the greatest value; states.csv has all ${member.rows.toLocaleString("en")}.`
      : `The plots show every logged row, ${step} s apart.`) + " Requirements are checked in every cycle, so their worst values, which are ringed, can lie between two rows.";
    Run.zoom(...Run.window);
  });

  Run.on("window", ([from, to]) => {
    for (const chart of charts) chart.stale = true;
    byId("earlier").disabled = from <= 0;
    byId("later").disabled = to >= Run.end;
    byId("wider").disabled = byId("whole").disabled = from <= 0 && to >= Run.end;
    Run.point(null);
    refresh();
  });

  Run.on("cursor", (time) => {
    const share = (time - Run.window[0]) / (Run.window[1] - Run.window[0]);
    for (const { cursor } of charts) {
      cursor.hidden = time === null || share < 0 || share > 1;
      cursor.style.left = `calc(${MARGIN.l}px + ${share} * (100% - ${MARGIN.l + MARGIN.r}px))`;
    }
  });

  const moves = { earlier: [-0.5, -0.5], later: [0.5, 0.5], wider: [-1, 1] };
  for (const [id, shares] of Object.entries(moves)) {
    byId(id).onclick = () => Run.zoom(...Run.window.map((edge, k) => edge + shares[k] * (Run.window[1] - Run.window[0])));
  }
  byId("whole").onclick = () => Run.zoom(0, Run.end);
  addEventListener("beforeprint", () => refresh(true));
})();
