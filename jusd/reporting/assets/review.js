// The reader's decisions, and the table that carries them out of the page.

const STORAGE_KEY = `jusd ${document.documentElement.dataset.identity}`;

class Review {
  /** "accepted" or "rejected", by the result's position, the kind of thing and its position. */
  #made = {};
  /** Whether closing the page would lose a decision. */
  atRisk = false;

  constructor() {
    try {
      this.#made = JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {};
    } catch {
      // A browser may refuse storage to a file. `set` then notes the risk.
    }
  }

  own(result, kind, position) {
    return this.#made[result.position]?.[kind][position] ?? "";
  }

  set(result, kind, position, decision) {
    const made = (this.#made[result.position] ??= { row: {}, trace: {} })[kind];
    if (decision) made[position] = decision;
    else delete made[position];
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify(this.#made));
    } catch {
      this.atRisk = true;
    }
  }

  /** A rejected trace rejects all its rows. An accepted one accepts those that are undecided. */
  ofRow(result, row) {
    const ofTrace = this.own(result, "trace", result.place(row)[0]);
    return ofTrace === "rejected" ? ofTrace : this.own(result, "row", row) || ofTrace;
  }
}

const quoted = (text) => `"${text.replace(/"/g, '""')}"`;

/** Names were made safe for a spreadsheet when the page was written. */
function csvCell(column, row) {
  if ("constant" in column) return quoted(column.constant);
  const value = unpacked(column.values)[row];
  if (Number.isNaN(value)) return '""';
  if (column.cells) return column.quoted ? quoted(column.cells[value]) : column.cells[value];
  return String(value).replace("Infinity", "inf");
}

/** One table of results of one class, in their own order. */
function download(results, review, name) {
  const names = [...new Set(results.flatMap((result) => result.columns.map((column) => column.name)))];
  const lines = [[...names, "decision"].map(quoted).join(",")];
  for (const result of results) {
    const columns = names.map((each) => result.columns.find((column) => column.name === each) ?? { constant: "" });
    for (let row = 0; row < result.count; row++) {
      lines.push([...columns.map((column) => csvCell(column, row)), quoted(review.ofRow(result, row))].join(","));
    }
  }
  const text = `${lines.join("\n")}\n`;
  // Excel reads UTF-8 only behind a byte-order mark, which plain ASCII is spared.
  const file = new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  review.atRisk = false;
}
