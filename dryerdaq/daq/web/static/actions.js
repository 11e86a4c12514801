"use strict";
// What the buttons do: forms that post to the API, and downloads.

const TOAST_MS = 6000;
const DONE = {
  start: "The run has started.",
  stop: "The run is stopped.",
  note: "The note is stored.",
  tare: "The balance was sent the tare command.",
  correct: "The results are recomputed.",
  strike: "The entry is struck out.",
  rename: "The run is renamed.",
  label: "The labels are saved.",
  delete: "Deleted.",
};
const BARE_NUMBER = /^[-+]?[\d.,]+([eE][-+]?\d+)?$/;

let toastTimer;

function toast(text, { stays = false } = {}) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  if (!stays) toastTimer = setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

const reason = (error, otherwise) => (error instanceof Refusal ? error.message : otherwise);

/** The browser's time zone by name, and by its present offset for a daemon that lacks the name. */
function timeZone() {
  const minutes = -new Date().getTimezoneOffset();
  const digits = (number) => String(Math.floor(number)).padStart(2, "0");
  const offset = `${digits(Math.abs(minutes) / 60)}:${digits(Math.abs(minutes) % 60)}`;
  return `${Intl.DateTimeFormat().resolvedOptions().timeZone} ${minutes < 0 ? "-" : "+"}${offset}`;
}

/** The changed inputs. An emptied one is null, which removes that setting or label. */
function bodyOf(form) {
  const body = {};
  for (const input of form.querySelectorAll("[name]")) {
    const { was = "", unit } = input.dataset;
    let value = input.name === "zone" ? timeZone() : input.value.trim();
    const newKey = input.closest(".pair")?.querySelector("[data-key]").value.trim() ?? "";
    if (input.closest(".pair") && !newKey !== !value) {
      throw new Refusal("A new label needs both a name and a value.");
    }
    if (value === was) continue;
    if (unit && BARE_NUMBER.test(value)) value += ` ${unit}`;
    const [, key, entry] = (input.name + newKey).match(/^([^.]*)\.?(.*)$/s);
    if (entry) (body[key] ??= Object.create(null))[entry] = value || null;
    else body[key] = input.type === "number" ? Number(value) : value;
  }
  const chooser = form.querySelector("[type=file]");
  return chooser ? withFiles(body, chooser) : body;
}

function withFiles(options, { files, dataset }) {
  const bytes = [...files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > Number(dataset.mostBytes)) throw new Refusal(dataset.tooLarge);
  const parts = new FormData();
  parts.append("options", JSON.stringify(options));
  // Encoded, as a header cannot hold every name.
  for (const file of files) parts.append("file", file, encodeURIComponent(file.name));
  return parts;
}

/** What an import did. Anything amiss stays in the form, where it can be read and mended. */
function importNews({ runs, failed }) {
  const count = runs.filter((run) => run.new).length;
  const done = `${count} ${count === 1 ? "run is" : "runs are"} imported.`;
  const remarks = runs.flatMap((run) => (run.new
    ? run.warnings.map((warning) => `${run.name}: ${warning}`)
    : [`${run.name} was imported before, and is not added again.`]));
  if (!failed.length && !remarks.length) return done;
  const news = new Refusal([done, ...failed, ...remarks].join("\n"));
  throw Object.assign(news, { tone: failed.length ? "bad" : "warning" });
}

function entryNews(entry) {
  const old = entry.replaced.map(({ text }) => ` It replaces ${text}.`).join("");
  return `Recorded: ${entry.text}.${old}`;
}

async function whileBusy(button, work) {
  if (button.ariaBusy === "true") return;
  button.ariaBusy = "true";
  try {
    await work();
  } finally {
    button.ariaBusy = null;
  }
}

async function submit(form) {
  const notice = form.querySelector(".notice");
  const dialog = form.closest("dialog");
  const action = form.dataset.post.split("/").pop();
  notice.hidden = true;
  try {
    let answer;
    for (const address of form.dataset.post.split(" ")) {
      answer = await ask(address, { body: bodyOf(form) });
    }
    toast(DONE[action] ?? (action === "import" ? importNews : entryNews)(answer));
    if (form.isConnected) dialog ? dialog.close() : form.reset();
    if (action === "delete" && shown.page === "run") return location.replace("#/runs");
  } catch (error) {
    notice.textContent = reason(error,
      "The daemon did not answer, so this may not have been done. Look before you try again.");
    notice.dataset.tone = error.tone ?? "bad";
    notice.hidden = false;
    const cancel = form.querySelector("[data-cancel]");
    if (error.tone) cancel.textContent = "Close";
    if (!form.isConnected || dialog?.open === false) toast(notice.textContent);
  }
  refresh();
}

async function openForm(address) {
  const dialog = byId("dialog");
  dialog.innerHTML = await ask(address);
  const form = dialog.querySelector("form");
  const unfold = ({ target }) => target.closest("details")?.setAttribute("open", "");
  form.addEventListener("invalid", unfold, true);
  form.querySelector("[data-cancel]").addEventListener("click", () => dialog.close());
  dialog.showModal();
}

/** By a request rather than a link, as a link cannot carry the token. */
async function download(address) {
  toast("The download is being prepared…", { stays: true });
  const response = await request(address);
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  toast(`${link.download} is downloaded.`);
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.post) return;
  event.preventDefault();
  whileBusy(form.querySelector(".primary, .danger"), () => submit(form));
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-form], [data-download]");
  if (!button) return;
  const { form, download: address } = button.dataset;
  whileBusy(button, () => (form ? openForm(form) : download(address)))
    .catch((error) => toast(reason(error, "The connection to the daemon failed. Try again.")));
});
