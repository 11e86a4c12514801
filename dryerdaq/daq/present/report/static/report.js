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

localTimes(document);
drawAll();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.documentElement.classList.toggle("paper", event === "beforeprint");
    drawAll();
  });
}
