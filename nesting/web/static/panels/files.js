// Adding files, and the list of those that are in the work.

import { button, element, fromTemplate, html, input, Rows } from "../dom.js";
import { counted } from "../format.js";
import { say, whileBusy } from "../message.js";
import { execute, inTurn, request, send } from "../server.js";
import { views, watch } from "../store.js";
import { review } from "./review.js";

/** @import { SourceFile } from "../types.js" */

const picker = input("#add-files");

/** One file that cannot be sent does not hold up the rest. @param {File[]} files */
async function upload(files, asSheets = false) {
  const uploads = [];
  const failures = [];
  for (const file of files) {
    try {
      const response = await request("uploads", { query: { name: file.name }, body: file });
      uploads.push((await response.json()).upload);
    } catch (error) {
      failures.push(/** @type {Error} */ (error).message);
    }
  }
  if (uploads.length) await execute({ do: "AddFiles", uploads, as_sheets: asSheets });
  if (failures.length) throw new Error(failures[0]);
}

/** @param {File[]} files */
async function add(files, asSheets = false) {
  if (!files.length) return;
  const before = new Set(views.files?.map((file) => file.name));
  const added = await inTurn(() => whileBusy(`Reading ${counted(files.length, "file")}…`, upload(files, asSheets)));
  if (added) report(new Set(files.map((file) => file.name)), before);
}

/** @param {Set<string>} added @param {Set<string>} before Both are names of files. */
function report(added, before) {
  const now = new Set(views.files.map((file) => file.name));
  const failed = views.files.find((file) => file.error && !file.listedIn && added.has(file.name));
  const replaced = [...added].find((name) => before.has(name));
  if (failed) say(`${failed.name}: ${failed.error}`);
  else if ([...before].some((name) => !now.has(name))) say("Undo brings back the work that was here before", "note");
  else if (replaced) say(`${replaced} takes the place of the earlier file of that name`, "note");
}

/** The files of a drop, with those in its folders. @param {FileSystemEntry} entry @returns {Promise<File[]>} */
async function filesOf(entry) {
  if (entry.isFile) return [await new Promise((...ends) => /** @type {FileSystemFileEntry} */ (entry).file(...ends))];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((...ends) => reader.readEntries(...ends));
    if (!batch.length) return files;
    for (const inner of batch.filter(({ name }) => !name.startsWith("."))) files.push(...(await filesOf(inner)));
  }
}

/** @param {DragEvent} event */
async function drop(event) {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const dropped = [...(event.dataTransfer?.items ?? [])].map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesOf(entry) : (item.getAsFile() ?? []);
  });
  add((await Promise.all(dropped)).flat());
}

function pickRemnants() {
  const chooser = html("input", { type: "file", multiple: "" });
  chooser.addEventListener("change", () => add([...(chooser.files ?? [])], true));
  chooser.click();
}

/** @param {SourceFile} file */
function summary(file) {
  if (file.listedIn) return `in ${file.listedIn}`;
  if (file.error) return file.error;
  const found = counted(file.count, file.asSheets ? "sheet" : "part");
  return file.notices.length ? `${found} · ${counted(file.notices.length, "notice")}` : found;
}

const rows = new Rows(
  element("#files"),
  (name) => {
    const row = fromTemplate("#file-row");
    element("b", row).textContent = row.title = name;
    button(".review", row).addEventListener("click", () => review(name));
    button(".remove", row).addEventListener("click", () => send({ do: "RemoveFile", file: name }));
    return row;
  },
  (row, /** @type {SourceFile} */ file) => {
    element("small", row).textContent = summary(file);
    row.className = file.listedIn ? "" : file.error ? "failed" : file.notices.length ? "noticed" : "";
  },
);

picker.addEventListener("change", () => {
  add([...(picker.files ?? [])]);
  // Or the same file could not be picked again after it has been mended.
  picker.value = "";
});
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.toggle("dropping", Boolean(event.dataTransfer?.types.includes("Files")));
});
document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
document.addEventListener("drop", drop);
button("#add-remnant").addEventListener("click", pickRemnants);
button("#example").addEventListener("click", () => send({ do: "Example" }));

watch(["files"], () => {
  // Those that need a look come first, since a long list scrolls.
  const files = views.files.toSorted((a, b) => Number(Boolean(b.error)) - Number(Boolean(a.error)));
  rows.show(new Map(files.map((file) => [file.name, file])));
  element("#welcome").hidden = files.length > 0;
});
