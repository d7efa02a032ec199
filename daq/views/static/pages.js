// Keeps a page live: it fetches its own address again, and each of its charts.
"use strict";

const REFRESH_MS = document.querySelector("progress") ? 1000 : 3000;
const CHART_REFRESH_MS = 10000;

async function fetched(url, options) {
  const reply = await fetch(new URL(url, location.origin), options).catch(() => {
    throw new Error("heatwarden does not answer. Check that it is running.");
  });
  if (reply.ok) return reply;
  const said = await reply.json().catch(() => ({}));
  throw new Error(said.error ?? `heatwarden answered with status ${reply.status}. Load the page again.`);
}

function complain(text) {
  Object.assign(document.getElementById("offline"), { textContent: text, hidden: !text });
}

// Change only what differs, so that focus, selection and scrolling stay.
function merge(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.childNodes.length !== fresh.childNodes.length) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!old.isEqualNode(fresh)) {
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
    const children = [...fresh.childNodes];
    [...old.childNodes].forEach((child, n) => merge(child, children[n]));
  }
}

async function refreshPage() {
  try {
    const text = await (await fetched(location.pathname + location.search)).text();
    const fresh = new DOMParser().parseFromString(text, "text/html");
    const focused = document.activeElement;
    for (const part of document.querySelectorAll("[data-live]")) {
      const twin = fresh.getElementById(part.id);
      if (twin) merge(part, twin);
    }
    if (!focused.isConnected) {
      const link = [...document.links].find((other) => other.href === focused.href);
      (document.getElementById(focused.id) ?? link)?.focus({ preventScroll: true });
    }
    complain("");
  } catch (error) {
    complain(`⚠ This page is not up to date. ${error.message}`);
  }
}

class LiveChart {
  constructor(figure) {
    Object.assign(this, { figure, span: undefined, revision: 0, asked: 0, drawn: "" });
  }

  address(ending = "") {
    const query = new URLSearchParams(this.figure.dataset.query);
    if (this.span) this.span.forEach((time, end) => query.set(end ? "to" : "from", time));
    return `${this.figure.dataset.src}${ending}?${query}`;
  }

  async refresh() {
    const turn = ++this.asked;
    try {
      const text = await (await fetched(this.address())).text();
      if (turn !== this.asked || this.drawn === this.revision + text) return;
      let chart = JSON.parse(text);
      // A zoom can fall between two points, whose line then stays.
      if (this.span && this.last && !(chart.lines[0]?.x.length > 1)) chart = this.last;
      this.last = chart;
      this.drawn = this.revision + text;
      this.isTimed = chart.x_label === null;
      this.figure.querySelector("h3").textContent = chart.title;
      this.figure.querySelector("figcaption p").textContent = chart.note;
      this.plot = await Charts.draw(this.figure, chart, this.revision, this.span);
      this.equip(chart);
    } catch (error) {
      this.drawn = "";
      Charts.say(this.figure, `This chart is not up to date. ${error.message}`);
    }
  }

  equip(chart) {
    if (!this.download) {
      const controls = Object.assign(document.createElement("div"), { className: "controls" });
      const actions = [
        ["←", "Earlier", () => this.move(-0.5, 1)], ["→", "Later", () => this.move(0.5, 1)],
        ["+", "Zoom in", () => this.move(0, 0.5)], ["−", "Zoom out", () => this.move(0, 2)],
        ["Reset", "Reset the zoom", () => this.show(undefined)],
      ];
      for (const [textContent, title, onclick] of actions) {
        const ariaLabel = `${title}: ${chart.title}`;
        controls.append(Object.assign(document.createElement("button"), { textContent, title, ariaLabel, onclick }));
      }
      this.download = Object.assign(document.createElement("a"), {
        textContent: "CSV", ariaLabel: `Download as CSV: ${chart.title}`,
      });
      controls.append(this.download);
      this.figure.append(controls);
    }
    this.download.href = this.address(".csv");
    if (this.plot.on && !this.isHeard) {
      this.isHeard = true;
      this.plot.on("plotly_relayout", (change) => {
        if (!this.isTimed) return;
        if (change["xaxis.autorange"]) this.show(undefined);
        else if (change["xaxis.range[0]"]) this.show(this.plot.layout.xaxis.range.map(Charts.toUtc));
      });
    }
  }

  move(shift, scale) {
    const range = this.plot.layout?.xaxis.range;
    if (!range) return;
    const [from, to] = this.isTimed ? (this.span ?? range.map(Charts.toUtc)).map(Date.parse) : range;
    const middle = (from + to) / 2 + shift * (to - from), half = (scale * (to - from)) / 2;
    const moved = [middle - half, middle + half];
    if (!this.isTimed) Plotly.relayout(this.plot, { "xaxis.range": moved });
    else if (half > 500 && half < 1e12) this.show(moved.map((ms) => new Date(ms).toISOString()));
  }

  // The server thins each span anew, so zooming in brings the detail back.
  show(span) {
    Object.assign(this, { span, revision: this.revision + 1 });
    this.refresh();
  }
}

function keepDoing(work, pauseMs) {
  setTimeout(async () => {
    if (!document.hidden) await work();
    keepDoing(work, pauseMs);
  }, pauseMs);
}

document.addEventListener("click", async (event) => {
  const id = event.target.dataset?.acknowledge;
  if (!id) return;
  try {
    await fetched(`/api/alerts/${id}/acknowledge`, { method: "POST", headers: { "Content-Type": "application/json" } });
    await refreshPage();
    document.getElementById(`ack-${id}`)?.focus();
  } catch (error) {
    complain(`⚠ The alert was not acknowledged. ${error.message}`);
  }
});

const charts = [...document.querySelectorAll("figure[data-src]")].map((figure) => new LiveChart(figure));

// One after another, so that the first shows at once.
async function refreshCharts() {
  for (const chart of charts) await chart.refresh();
}

refreshCharts().then(() => keepDoing(refreshCharts, CHART_REFRESH_MS));
keepDoing(refreshPage, REFRESH_MS);
