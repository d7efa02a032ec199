// Draws the charts of daq/views/charts.py. Pages and reports both load this file.
"use strict";

const Charts = (() => {
  // Each colour has its own dash and symbol too, so that none is told by colour alone.
  const COLOURS = ["#0b62a4", "#c2410c", "#3f6212", "#7e22ce", "#0f766e", "#9f1239"];
  const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
  const SYMBOLS = ["circle", "triangle-up", "square-open", "diamond-open", "x", "star"];
  const QUARTER_HOUR_MS = 900e3;
  const zone = document.documentElement.dataset.timezone;
  const clock = new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
  const offsets = new Map();

  // Plotly reads some tags in text, and names come from users.
  const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/%\{/g, "% {");

  function offsetMs(ms) {
    const start = Math.floor(ms / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
    if (!offsets.has(start)) {
      offsets.set(start, Date.parse(clock.format(start).replace(" ", "T") + "Z") - start);
    }
    return offsets.get(start);
  }

  // Plotly knows no time zones, so it is given the site's wall clock.
  function toLocal(iso) {
    const ms = Date.parse(iso);
    return new Date(ms + offsetMs(ms)).toISOString().slice(0, -1);
  }

  function toUtc(local) {
    const text = String(local).replace(" ", "T");
    const wall = Date.parse(text.includes("T") ? text + (text.includes(":") ? "Z" : ":00Z") : text);
    return new Date(wall - offsetMs(wall - offsetMs(wall))).toISOString();
  }

  // The autumn's repeated hour is drawn twice, and the line is broken between the two.
  function localised(line) {
    const own = { ...line, x: line.x.map(toLocal), y: [...line.y], u95: [...line.u95] };
    for (let n = own.x.length - 1; n > 0; n--) {
      if (own.x[n] >= own.x[n - 1]) continue;
      own.x.splice(n, 0, own.x[n]);
      for (const values of [own.y, own.u95]) if (values.length) values.splice(n, 0, null);
    }
    return own;
  }

  function band(x, line, colour) {
    const outline = { x: [], y: [] };
    for (let start = 0, end = 0; end <= x.length; end++) {
      if (end < x.length && line.y[end] !== null) continue;
      const along = Array.from({ length: end - start }, (_, n) => start + n);
      const back = [...along].reverse();
      outline.x.push(...along.map((n) => x[n]), ...back.map((n) => x[n]), null);
      outline.y.push(
        ...along.map((n) => line.y[n] + line.u95[n]), ...back.map((n) => line.y[n] - line.u95[n]), null);
      start = end + 1;
    }
    return {
      ...outline, mode: "lines", fill: "toself", fillcolor: colour + "26", line: { width: 0 },
      hoverinfo: "skip", showlegend: false, legendgroup: line.name,
    };
  }

  function traces(chart) {
    let curves = 0, clouds = 0, colours = 0;
    return chart.lines.map((line) => (chart.x_label === null ? localised(line) : line)).flatMap((line) => {
      const x = line.x;
      const colour = line.style === "guide" ? "#475569" : COLOURS[colours++ % COLOURS.length];
      const text = line.y.map((y, n) =>
        [line.u95[n] ? "± " + line.u95[n].toPrecision(2) : "", plain(line.notes[n] ?? "")].join(" "));
      const trace = {
        x, y: line.y, text, name: plain(line.name), legendgroup: line.name,
        hovertemplate: "%{x}<br>%{y:.5~g} %{text}<extra>%{fullData.name}</extra>",
      };
      if (line.style === "points") {
        const marker = { color: colour, size: 8, symbol: SYMBOLS[clouds++ % SYMBOLS.length] };
        return [{ ...trace, mode: "markers", marker, error_y: { array: line.u95, color: colour } }];
      }
      const dash = DASHES[curves++ % DASHES.length];
      const alone = line.y.map((_, n) => ((line.y[n - 1] ?? line.y[n + 1] ?? null) === null ? 7 : 0));
      const drawn = {
        ...trace, mode: alone.some(Boolean) ? "lines+markers" : "lines", marker: { size: alone },
        line: { color: colour, dash, width: line.style === "guide" ? 1.3 : 1.8 },
      };
      if (!line.u95.length) return [drawn];
      const bars = { array: line.u95.map((u95, n) => (alone[n] ? u95 : null)), color: colour };
      return [band(x, line, colour), alone.some(Boolean) ? { ...drawn, error_y: bars } : drawn];
    });
  }

  function part(figure, tag, name) {
    return figure.querySelector("." + name) ??
      figure.appendChild(Object.assign(document.createElement(tag), { className: name }));
  }

  function say(figure, text) {
    Object.assign(part(figure, "p", "empty"), { textContent: text, hidden: !text });
  }

  // `revision` keeps the reader's zoom for as long as it stays the same.
  async function draw(figure, chart, revision = "", span = undefined) {
    const plot = part(figure, "div", "plot");
    plot.hidden = !chart.lines.length;
    say(figure, plot.hidden ? chart.empty : "");
    if (plot.hidden) return plot;
    plot.setAttribute("role", "img");
    plot.setAttribute("aria-label", `${chart.title}: ${chart.lines.map((line) => line.name).join(", ")}`);
    const axis = (text) => ({ title: { text: plain(text) }, gridcolor: "#e5e9ef", zerolinecolor: "#cbd5e1", automargin: true });
    await Plotly.react(plot, traces(chart), {
      margin: { l: 10, r: 12, t: 10, b: 10 }, font: { family: "system-ui, sans-serif", color: "#1e293b" },
      xaxis: { ...axis(chart.x_label ?? `time, ${zone}`), range: span?.map(toLocal) },
      yaxis: { ...axis(chart.y_label), fixedrange: chart.x_label === null },
      showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest", uirevision: "zoom" + revision,
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    }, { responsive: true, displayModeBar: false, showTips: false });
    return plot;
  }

  for (const data of document.querySelectorAll("figure.chart > script")) {
    draw(data.parentElement, JSON.parse(data.textContent));
  }
  return { draw, say, toUtc };
})();
