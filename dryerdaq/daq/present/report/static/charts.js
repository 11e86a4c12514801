"use strict";
// Draws the figures that charts.py describes, with plotly. Colours come from style.css.

const SERIES_COLOURS = 6;
const DOT_ROOM_PX = 9;
const MARK_STRIP = 0.09; // of the height
const MARK_COLOURS = { note: "--accent", disturbance: "--warning", gap: "--warning" };
const MARK_SYMBOLS = { note: "diamond", disturbance: "triangle-up", gap: "x-thin-open" };

const cssValue = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

const isTouched = () => matchMedia("(pointer: coarse)").matches;

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

const tinted = (hex, opacity) => `rgba(${rgb(hex)},${opacity})`;

// plotly reads some tags and entities in any text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

const wrapped = (text, width) =>
  text.match(new RegExp(`\\S.{0,${width}}(?=\\s|$)|\\S{${width}}`, "gu")).map(plain).join("<br>");

const allLines = (chart) => [...chart.lines, ...(chart.overlay?.lines ?? [])];

const figureText = (value) => String(Number(value.toPrecision(6)));

/** Rewrites each <time> in the reader's time zone. */
function localTimes(root) {
  const style = { year: "numeric", month: "short", day: "numeric", hour: "2-digit",
    minute: "2-digit", timeZoneName: "short" };
  for (const time of root.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], style);
  }
}

function lineColour(chart, index) {
  if (!chart.graded) return cssValue(`--series-${(index % SERIES_COLOURS) + 1}`);
  const [first, last] = [rgb(cssValue("--series-1")), rgb(cssValue("--series-2"))];
  const share = index / (chart.lines.length - 1);
  const mixed = first.map((from, at) => Math.round(from + (last[at] - from) * share));
  return `#${mixed.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
}

/** An outline for each unbroken stretch of the interval, so that no gap is filled. */
function bandTrace(line, colour) {
  const [x, y] = [[], []];
  let stretch = [];
  for (let at = 0; at <= line.x.length; at++) {
    if (line.x[at] != null && line.low[at] != null && line.high[at] != null) {
      stretch.push(at);
    } else if (stretch.length) {
      const back = [...stretch].reverse();
      x.push(...stretch.map((i) => line.x[i]), ...back.map((i) => line.x[i]), null);
      y.push(...stretch.map((i) => line.high[i]), ...back.map((i) => line.low[i]), null);
      stretch = [];
    }
  }
  return { x, y, mode: "none", fill: "toself", fillcolor: tinted(colour, 0.2), hoverinfo: "skip",
    showlegend: false, legendgroup: line.name };
}

function hoverTexts(line, values, name) {
  return values.map((value, at) => {
    if (value == null) return "";
    const ends = [line.low?.[at], line.high?.[at]];
    const interval = ends.every((end) => end != null)
      ? ` (${ends.map((end) => Number(end.toPrecision(4))).join(" to ")})` : "";
    return `${plain(name)}: ${figureText(value)}${interval}`;
  });
}

function lineTrace(line, name, colour, overlaid, width) {
  const { x, y } = line;
  // A sample between two gaps has no line to it, so it needs a dot.
  const alone = (at) => y[at - 1] == null && y[at + 1] == null;
  const dots = line.style === "dots" && !overlaid && x.length * DOT_ROOM_PX < width;
  const dash = overlaid ? "6px,3px" : line.style === "dotted" ? "dot" : "solid";
  const points = line.style === "points";
  const sizes = y.map((value, at) => (value != null && (dots || points || alone(at)) ? 5 : 0));
  return {
    x, y, name: plain(name), legendgroup: overlaid ? "overlay" : line.name,
    mode: points ? "markers" : sizes.some(Boolean) ? "lines+markers" : "lines",
    line: { color: colour, width: dots ? 1.5 : 2, dash },
    marker: { color: colour, size: sizes, opacity: 1, line: { width: 0 } },
    hovertext: hoverTexts(line, y, name), hoverinfo: "x+text",
  };
}

function rankedTrace(line, name, colour, overlaid) {
  const reach = (ends) => ends.map((end, at) => (end == null ? 0 : Math.abs(end - line.x[at])));
  return {
    x: line.x, y: line.y.map((method) => wrapped(method, 17)), name: plain(name),
    mode: overlaid ? "markers" : "markers+text", cliponaxis: false,
    text: line.x.map((value) => String(Number(value.toPrecision(3)))), textposition: "top center",
    marker: { color: colour, size: 10, symbol: overlaid ? "diamond-open" : "circle" },
    error_x: { array: reach(line.high), arrayminus: reach(line.low), color: colour, width: 0,
      thickness: 3 },
    hovertext: hoverTexts(line, line.x, name), hoverinfo: "text",
  };
}

function markTrace(marks) {
  const colour = (mark) => cssValue(MARK_COLOURS[mark.kind] ?? "--muted");
  return {
    x: marks.map((mark) => mark.x), y: marks.map(() => 0.5), yaxis: "y2", mode: "markers",
    marker: { size: 11, color: marks.map(colour), line: { width: 1.5, color: marks.map(colour) },
      symbol: marks.map((mark) => MARK_SYMBOLS[mark.kind] ?? "circle-open") },
    hovertext: marks.map((mark) => wrapped(shortened(mark.text, 300), 40)), hoverinfo: "text",
    showlegend: false, cliponaxis: false,
  };
}

function traces(chart, width) {
  const { lines, overlay } = chart;
  const several = lines.length > 1;
  const trace = (line, ...rest) =>
    (line.style === "ranked" ? rankedTrace : lineTrace)(line, ...rest, width);
  const bands = [];
  const drawn = lines.map((line, index) => {
    const colour = lineColour(chart, index);
    if (line.low && line.style !== "ranked") bands.push(bandTrace(line, colour));
    const name = overlay && !several ? shortened(overlay.over, 30) : line.name;
    return trace(line, name, colour, false);
  });
  const matched = overlay?.lines.filter((line) => lines.some((own) => own.name === line.name));
  for (const [count, line] of (matched ?? []).entries()) {
    const index = lines.findIndex((own) => own.name === line.name);
    const colour = several ? lineColour(chart, index) : cssValue("--series-2");
    if (line.low && !several && line.style !== "ranked") {
      bands.push({ ...bandTrace(line, colour), legendgroup: "overlay" });
    }
    drawn.push({ ...trace(line, shortened(overlay.name, 30), colour, true), showlegend: !count });
  }
  return [...bands, ...drawn, ...(chart.marks?.length ? [markTrace(chart.marks)] : [])];
}

/** Leaves room for the periods' names. Huge early intervals run off, not to flatten the line. */
function valueLimits(chart) {
  const lines = allLines(chart);
  const sorted = (key) =>
    lines.flatMap((line) => line[key] ?? []).filter((v) => v != null).sort((a, b) => a - b);
  const [values, lows, highs] = ["y", "low", "high"].map(sorted);
  const top = Math.max(values.at(-1), highs.at(-1) ?? -Infinity);
  if (chart.wide) return chart.spans.length ? { include: top + (top - values[0]) * 0.1 } : {};
  if (lows.length < 20 || highs.length < 20) return {};
  const least = Math.min(values[0], lows[Math.floor(lows.length * 0.1)]);
  const most = Math.max(values.at(-1), highs[Math.floor(highs.length * 0.9)]);
  const room = (most - least) * 0.25;
  if (!room) return {};
  return { clipmin: (chart.from_zero ? Math.min(least, 0) : least) - room, clipmax: most + room };
}

/** All figures against time span the whole run, so they can be read against each other. */
function timeLimits(chart) {
  const lines = chart.overlay?.lines ?? [];
  const moments = [...lines.map((line) => line.x.at(-1)), ...(chart.marks ?? []).map(({ x }) => x)];
  const end = Math.max(chart.until, ...moments);
  return { minallowed: -0.008 * end, maxallowed: 1.008 * end };
}

const spanColour = (span) => cssValue(`--${span.key}`) || cssValue("--muted");

const nameFits = (span, chart, width) =>
  ((span.to - span.from) / timeLimits(chart).maxallowed) * (width - 80) > span.name.length * 7.5;

/** A key to the periods, where one is too narrow to hold its name. */
function showKey(plot) {
  const { chart } = plot;
  const spans = chart.wide ? chart.spans : [];
  const isNeeded = spans.some((span) => !nameFits(span, chart, plot.clientWidth));
  const periods = new Map(isNeeded ? spans.map((span) => [span.key, span]) : []);
  plot.parentElement.querySelector(".key").replaceChildren(...[...periods.values()].map((span) => {
    const entry = Object.assign(document.createElement("li"), { textContent: span.name });
    entry.style.color = spanColour(span);
    return entry;
  }));
}

function shading(chart, width) {
  const spans = chart.spans ?? [];
  const shapes = spans.map((span) => ({
    type: "rect", layer: "below", yref: "y domain", x0: span.from, x1: span.to, y0: 0, y1: 1,
    fillcolor: tinted(spanColour(span), chart.wide ? 0.13 : 0.07), line: { width: 0 },
  }));
  const named = spans.filter((span) => chart.wide && nameFits(span, chart, width));
  const annotations = named.map((span) => ({
    x: (span.from + span.to) / 2, y: 1, yref: "paper", yanchor: "top", showarrow: false,
    text: plain(span.name), font: { color: spanColour(span), weight: 600 },
  }));
  if (chart.rule) {
    const { x, band, name } = chart.rule;
    if (band) {
      shapes.push({ type: "rect", yref: "paper", x0: band[0], x1: band[1], y0: 0, y1: 1,
        layer: "below", fillcolor: tinted(cssValue("--muted"), 0.12), line: { width: 0 } });
    }
    shapes.push({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1,
      line: { color: cssValue("--muted"), width: 1.5, dash: "dot" } });
    const xs = chart.lines[0].x.filter((each) => each != null);
    const onRight = x > (Math.min(...xs) + Math.max(...xs)) / 2;
    annotations.push({ x, y: 1, yref: "paper", xanchor: onRight ? "right" : "left",
      yanchor: "bottom", xshift: onRight ? 8 : -8, showarrow: false, text: plain(name) });
  }
  return { shapes, annotations };
}

function layout(chart, plot) {
  const ranked = chart.lines[0].style === "ranked";
  const rows = new Set(ranked ? allLines(chart).flatMap(({ y }) => y) : []);
  const axis = (title) => ({
    title: { text: plain(title), standoff: 10 }, automargin: true, gridcolor: cssValue("--grid"),
    zerolinecolor: cssValue("--line"), hoverformat: ".6~g", exponentformat: "none",
  });
  const yaxis = ranked
    ? { type: "category", fixedrange: true, ticklabelstandoff: 8, range: [rows.size - 0.6, -0.7] }
    : { rangemode: chart.from_zero ? "tozero" : "normal", autorangeoptions: valueLimits(chart) };
  const xaxis = chart.log_x
    ? { type: "log", dtick: "D2", minorloglabels: "complete" }
    : { type: "linear", rangemode: ranked ? "tozero" : "normal", zeroline: ranked };
  if (chart.log_y) Object.assign(yaxis, { type: "log", dtick: "D1", minorloglabels: "complete" });
  if (chart.until) xaxis.autorangeoptions = timeLimits(chart);
  if (chart.marks?.length) {
    yaxis.domain = [MARK_STRIP, 1];
    xaxis.anchor = "y2";
  }
  return {
    width: plot.clientWidth, height: plot.clientHeight, uirevision: chart.x,
    margin: { t: chart.rule ? 22 : 8, r: 14, b: 40, l: 52 },
    paper_bgcolor: cssValue("--surface"), plot_bgcolor: cssValue("--surface"),
    font: { family: getComputedStyle(plot).fontFamily, size: 12, color: cssValue("--muted") },
    xaxis: { ...axis(chart.x), ...xaxis }, yaxis: { ...axis(chart.y), ...yaxis },
    yaxis2: { domain: [0, MARK_STRIP], range: [0, 1], visible: false, fixedrange: true },
    showlegend: chart.lines.length > 1 || Boolean(chart.overlay),
    legend: { orientation: "h", x: 0, y: chart.rule ? 1.12 : 1.01, yanchor: "bottom",
      traceorder: "normal", maxheight: 0.4, font: { color: cssValue("--ink"), size: 11 } },
    hovermode: "closest",
    hoverlabel: { bgcolor: cssValue("--surface"), bordercolor: cssValue("--line"), align: "left",
      font: { color: cssValue("--ink") } },
    modebar: { bgcolor: cssValue("--surface"), color: cssValue("--muted"),
      activecolor: cssValue("--accent") },
    // On a phone, a finger on a figure must still scroll the page.
    dragmode: isTouched() ? false : "zoom",
    ...shading(chart, plot.clientWidth),
  };
}

function draw(plot) {
  const chart = plot.chart;
  showKey(plot);
  return Plotly.react(plot, traces(chart, plot.clientWidth), layout(chart, plot), {
    displayModeBar: isTouched() ? false : "hover",
    displaylogo: false, showTips: false, doubleClick: "autosize",
    modeBarButtons: [["toImage", "autoScale2d"]],
    toImageButtonOptions: { filename: chart.id, scale: 2 },
  });
}

const resizing = new ResizeObserver((entries) => requestAnimationFrame(() => {
  for (const { target: plot } of entries) {
    if (plot.clientWidth && plot.clientWidth !== plot.layout?.width) draw(plot);
  }
}));

function newFigure(id) {
  const figure = document.createElement("figure");
  figure.dataset.chart = id;
  figure.innerHTML = `<figcaption><div><h3></h3><p class="quiet"></p></div><ul class="key"></ul>
    </figcaption><div class="plot"></div>`;
  resizing.observe(figure.lastChild);
  return figure;
}

/** Makes `place` show `charts`. A figure that is there already is updated, and keeps its zoom. */
function drawCharts(place, charts) {
  const old = new Map([...place.children].map((figure) => [figure.dataset.chart, figure]));
  const figures = charts.map((chart) => old.get(chart.id) ?? newFigure(chart.id));
  for (const gone of [...old.values()].filter((figure) => !figures.includes(figure))) {
    resizing.unobserve(gone.lastChild);
    Plotly.purge(gone.lastChild);
    gone.remove();
  }
  for (const [index, chart] of charts.entries()) {
    const figure = figures[index];
    if (place.children[index] !== figure) place.insertBefore(figure, place.children[index] ?? null);
    figure.className = chart.wide ? "card wide" : "card";
    figure.querySelector("h3").textContent = chart.title;
    figure.querySelector("p").textContent = chart.note;
    figure.lastChild.chart = chart;
  }
  return Promise.all(figures.map((figure) => draw(figure.lastChild)));
}
