// The sortable table. It shows a page of rows at a time, since there may be a million.

const PAGE_ROWS = 100;
const DECISIONS = { accepted: ["accept", "✓"], rejected: ["reject", "✕"] };

class Table {
  chosen = null;
  #body = byId("table").tBodies[0];

  constructor(review, onChoose, onDecide) {
    this.review = review;
    this.#body.addEventListener("click", (event) => {
      const [line, button] = [event.target.closest("tr"), event.target.closest("button")];
      if (button) onDecide(Number(line.dataset.row), button.value);
      else if (line) onChoose(Number(line.dataset.row));
    });
    byId("previous-page").addEventListener("click", () => this.#turnTo(this.first - PAGE_ROWS));
    byId("next-page").addEventListener("click", () => this.#turnTo(this.first + PAGE_ROWS));
  }

  open(result) {
    this.result = result;
    this.chosen = null;
    this.isSorted = false;
    this.columns = result.columns.filter((each) => each.values && (each.name !== "trace" || result.traces.length > 1));
    this.order = Uint32Array.from({ length: result.count }, (_, row) => row);
    const heads = [{ name: "decision" }, ...this.columns].map((column) => {
      // Where room is short, a name may break after its underscore.
      const words = column.name.split(/(?<=_)/).flatMap((word) => [word, element("wbr")]);
      const button = element("button", { title: "Sort", name: column.name }, ...words, element("small", {}, column.unit ?? ""));
      const head = element("th", { scope: "col" }, button);
      button.addEventListener("click", () => this.#sort(head, column));
      return head;
    });
    byId("table").tHead.replaceChildren(element("tr", {}, ...heads));
    byId("table-title").textContent = counted(result.count, result.noun);
    this.#turnTo(0);
  }

  /** The row so many places on in the present order. With none chosen, `fallback` starts. */
  neighbour(step, fallback) {
    if (this.chosen === null) return step > 0 ? this.order.find(fallback) : this.order.findLast(fallback);
    return this.order[this.order.indexOf(this.chosen) + step];
  }

  choose(row) {
    this.chosen = row;
    this.reveal(row);
  }

  reveal(row) {
    const place = row === null ? -1 : this.order.indexOf(row);
    if (place >= 0 && place - (place % PAGE_ROWS) !== this.first) this.#turnTo(place - (place % PAGE_ROWS));
    this.paint();
    if (place < 0) return;
    // scrollIntoView would move the page as well, and the trace out of sight.
    const scroller = byId("scroller");
    const [line, box] = [this.#body.rows[place - this.first], scroller].map((each) => each.getBoundingClientRect());
    const top = box.top + byId("table").tHead.offsetHeight;
    if (line.top < top || line.bottom > box.top + scroller.clientHeight) scroller.scrollTop += line.top - top - line.height;
  }

  /** Bring the marks of the chosen row and of the decisions up to date. */
  paint() {
    for (const line of this.#body.rows) {
      const row = Number(line.dataset.row);
      const decision = (line.dataset.decision = this.review.ofRow(this.result, row));
      line.setAttribute("aria-current", row === this.chosen);
      for (const button of line.cells[0].children) button.setAttribute("aria-pressed", button.value === decision);
    }
  }

  tally() {
    const counts = { accepted: 0, rejected: 0, "": 0 };
    for (let row = 0; row < this.result.count; row++) counts[this.review.ofRow(this.result, row)]++;
    const parts = Object.entries(counts).map(([name, count]) => `${grouped(count)} ${name || "undecided"}`);
    byId("tally").textContent = counts[""] < this.result.count ? parts.join(" · ") : "";
  }

  #sort(head, column) {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const each of head.parentNode.children) each.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rank = (_, row) => ["accepted", "rejected", ""].indexOf(this.review.ofRow(this.result, row));
    const keys = column.values ? unpacked(column.values) : Float64Array.from(this.order, rank);
    // Empty cells come last either way.
    this.order.sort((a, b) => sign * (keys[a] - keys[b]) || Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || a - b);
    // The next step starts from the top of the new order.
    this.chosen = null;
    this.isSorted = true;
    this.#turnTo(0);
  }

  #turnTo(first) {
    const rows = this.order.subarray(first, first + PAGE_ROWS);
    this.first = first;
    this.#body.replaceChildren(...Array.from(rows, (row) => this.#line(row)));
    byId("scroller").scrollTop = 0;
    byId("pager").hidden = this.order.length <= PAGE_ROWS;
    byId("page-rows").textContent = `rows ${grouped(first + 1)}–${grouped(first + rows.length)}`;
    byId("previous-page").disabled = first === 0;
    byId("next-page").disabled = first + PAGE_ROWS >= this.order.length;
    this.paint();
  }

  #line(row) {
    const buttons = Object.entries(DECISIONS).map(([value, [verb, sign]]) =>
      element("button", { class: verb, value, title: verb, "aria-label": verb, tabindex: -1 }, sign));
    const cells = this.columns.map((column) => {
      const value = unpacked(column.values)[row];
      return element("td", {}, column.labels ? column.labels[value] ?? "–" : formatted(value, column.digits));
    });
    return element("tr", { "data-row": row }, element("td", {}, ...buttons), ...cells);
  }
}
