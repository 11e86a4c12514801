"use strict";
// Draws the figures of a report from the description inside it.

const described = JSON.parse(document.getElementById("data").textContent);

function drawAll() {
  const further = described.filter((chart) => chart.further);
  const place = document.getElementById("further");
  place.parentElement.hidden = further.length === 0;
  drawCharts(document.getElementById("charts"), described.filter((chart) => !chart.further));
  drawCharts(place, further);
}

// plotly.js is nearly all of a report's size, so it is packed. The page's policy knows its hash.
async function unpackPlotly() {
  const packed = atob(document.getElementById("plotly").textContent);
  const bytes = new Uint8Array(packed.length).map((_, at) => packed.charCodeAt(at));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(text).text();
  document.head.append(script);
}

function begin() {
  drawAll();
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      document.documentElement.classList.toggle("paper", event === "beforeprint");
      drawAll();
    });
  }
}

function apologise() {
  document.getElementById("charts").textContent =
    "The figures need a browser from 2023 or later. All results are in the tables.";
}

localTimes(document);
unpackPlotly().then(begin, apologise);
