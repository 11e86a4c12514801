"use strict";
// The list of runs: which are ticked, and what can be done with them.

const ticked = new Set();

const tickBoxes = () => [...document.querySelectorAll("[data-tick]")];

const tickedQuery = () => new URLSearchParams([...ticked].sort().map((run) => ["run", run]));

/** The list is redrawn from time to time, so the ticks are kept here. */
function showTicks() {
  const boxes = tickBoxes();
  const listed = new Set(boxes.map((box) => box.dataset.tick));
  for (const run of ticked) if (!listed.has(run)) ticked.delete(run);
  if (!boxes.length) return;
  for (const box of boxes) box.checked = ticked.has(box.dataset.tick);
  byId("tick-all").checked = ticked.size === boxes.length;
  const bar = byId("ticked");
  const tooMany = ticked.size > Number(bar.dataset.most);
  bar.hidden = !ticked.size;
  byId("ticked-count").textContent =
    `${ticked.size} ticked` + (tooMany ? `, and ${bar.dataset.most} is the most` : "");
  for (const button of bar.querySelectorAll("button")) {
    button.disabled = tooMany;
    if (button.dataset.ticked) button.dataset.form = `${button.dataset.ticked}?${tickedQuery()}`;
  }
}

/** A study's address holds its runs and its grouping, so that it can be bookmarked. */
function regroup(form) {
  const query = new URLSearchParams(location.hash.split("?")[1]);
  query.delete("by");
  for (const box of form.querySelectorAll(":checked")) query.append("by", box.value);
  location.replace(`#/study?${query}`);
}

document.addEventListener("change", ({ target }) => {
  if (!target.dataset.tick && target.id !== "tick-all") return;
  for (const box of target.dataset.tick ? [target] : tickBoxes()) {
    ticked[target.checked ? "add" : "delete"](box.dataset.tick);
  }
  showTicks();
});

document.addEventListener("click", ({ target }) => {
  if (target.id === "compare") location.hash = `#/study?${tickedQuery()}`;
  if (target.id === "regroup") regroup(target.closest("fieldset"));
});
