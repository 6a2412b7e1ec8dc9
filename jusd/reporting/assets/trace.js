// The trace and its overview strip. Places are in samples until they are handed to Plotly.

const MARGIN = { l: 64, r: 8, t: 8, b: 44 };
const LEAST_SPAN = 8;
// More intervals or crosses than this in view would only hide the data.
const INTERVALS_PER_PIXEL = 0.06;
const MOST_CROSSES = 500;

/** The rows of a flat array that reach into the view. They are sorted by place. */
function rowsWithin(packed, size, lastPlace, from, to) {
  const flat = unpacked(packed);
  const first = firstWhere(flat.length / size, (k) => flat[k * size + lastPlace] >= from);
  const stop = firstWhere(flat.length / size, (k) => flat[k * size] > to);
  return { first, stop, row: (k) => flat.subarray(k * size, (k + 1) * size), count: flat.length / size };
}

function heightOf(paths) {
  let [low, high] = [Infinity, -Infinity];
  for (const path of paths) {
    for (const y of path.y) {
      if (y < low) low = y;
      if (y > high) high = y;
    }
  }
  if (low > high) return [0, 1];
  const room = 0.06 * (high - low) || 0.1 * Math.abs(high) || 1;
  return [low - room, high + room];
}

class TraceView {
  hidden = new Set();
  marked = null;
  #frame = 0;

  constructor() {
    for (const [id, margin] of [["trace-surface", MARGIN], ["overview-surface", { ...MARGIN, t: 0, b: 0 }]]) {
      byId(id).style.inset = [margin.t, margin.r, margin.b, margin.l].map((each) => `${each}px`).join(" ");
    }
  }

  open(trace, valueLabel) {
    Object.assign(this, { trace, valueLabel, marked: null, series: {} });
    for (const [name, packed] of Object.entries(trace.series)) this.series[name] = new Series(packed);
    this.series.raw?.sum(this.series.data, this.series.baseline, -trace.meanLevel);
    this.fit = new Steps(trace.fit);
    this.band = trace.band && new Steps(trace.band);
    byId("trace").classList.toggle("two-panels", "baseline" in this.series);
    byId("note").textContent = trace.note;
    this.#listLayers();
    this.resize();
    this.showAll();
  }

  resize() {
    this.#drawOverview();
    this.redraw();
  }

  show(from, to) {
    const span = Math.min(Math.max(to - from, LEAST_SPAN), this.trace.n);
    this.from = clamp((from + to - span) / 2, 0, this.trace.n - span);
    this.to = this.from + span;
    this.redraw();
  }

  showAll() {
    this.show(0, this.trace.n);
  }

  placeAt(share) {
    return this.from + share * (this.to - this.from);
  }

  zoom(factor, share = 0.5) {
    const span = Math.max(factor * (this.to - this.from), LEAST_SPAN);
    const from = this.placeAt(share) - share * span;
    this.show(from, from + span);
  }

  pan(share) {
    this.show(this.placeAt(share), this.placeAt(1 + share));
  }

  /** Shade a row of the table and, if asked, bring it into view with its surroundings. */
  mark(start, stop, go) {
    this.marked = [start, stop];
    const room = Math.max(0.75 * (stop - start), 40);
    if (go) this.show(start - room, stop + room);
    else this.redraw();
  }

  /** Say what the sample under the pointer holds. */
  read(share) {
    const parts = [];
    if (share !== null) {
      const { n, clock, fit } = this.trace;
      const sample = clamp(Math.round(this.placeAt(share)), 0, n - 1);
      const digits = Math.max(6, String(Math.round(Math.abs(clock.start) * clock.rate + n)).length + 1);
      const { data } = this.series;
      parts.push(`${clock.label} ${formatted(this.#time(sample), digits)}`);
      if (data) parts.push(`${this.trace.dataLabel} ${formatted(data.at(sample), data.digits)}`);
      parts.push(`${fit.label} ${formatted(this.fit.at(sample), data?.digits ?? 6)}`);
    }
    byId("readout").textContent = parts.join(" · ");
  }

  /** However many events come, there is one drawing for each frame. */
  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  #time(place) {
    return this.trace.clock.start + place / this.trace.clock.rate;
  }

  #listLayers() {
    const { trace, series } = this;
    const layers = {
      data: series.data && trace.dataLabel,
      fit: trace.fit.label,
      band: trace.band?.label,
      interval: unpacked(trace.intervals).length && "jump’s interval",
      baseline: series.baseline ? "baseline + mean level" : trace.baseline && "baseline",
      aside: (unpacked(trace.setAside).length && "set aside") || (unpacked(trace.excluded).length && "excluded"),
    };
    const entries = Object.entries(layers).filter(([, label]) => label).map(([layer, label]) => {
      const box = element("input", { type: "checkbox", name: layer });
      box.checked = !this.hidden.has(layer);
      box.addEventListener("change", () => {
        this.hidden[box.checked ? "delete" : "add"](layer);
        this.redraw();
      });
      const swatch = element("i", { class: layer, style: `background: var(--${layer})` });
      return element("label", { title: "Show or hide" }, box, swatch, element("span", {}, label));
    });
    byId("legend").replaceChildren(...entries);
  }

  /** A path as Plotly takes it. `style` may set `fill` to a colour. */
  #drawn(name, layer, path, { width = 1, fill, ...style } = {}) {
    return {
      name,
      meta: layer,
      x: path.x.map((place) => this.#time(place)),
      y: path.y,
      mode: "lines",
      line: { color: colour(layer), width, simplify: false },
      ...(fill && { fill: "toself", fillcolor: fill }),
      ...style,
    };
  }

  #seriesMarks(name, layer, from, to, pixels, style = {}) {
    if (!this.series[name]) return [];
    const { line, columns, envelope } = this.series[name].shapes(from, to, pixels);
    const dots = layer === "data" && 6 * (to - from) < pixels;
    const points = dots ? { mode: "lines+markers", marker: { size: 4, color: colour("quiet") } } : {};
    const pale = layer === "data" ? colour("envelope") : `${colour(layer)}60`;
    return [
      this.#drawn(`${name} envelope`, layer, envelope, { width: 0, fill: pale, ...style }),
      // Neighbouring columns of a smooth curve must not fall apart, so they have an edge.
      this.#drawn(`${name} columns`, layer, columns, { width: 0.6, fill: colour(layer), ...style }),
      this.#drawn(name, layer, line, { ...points, ...style }),
    ];
  }

  #fitMarks(from, to, pixels, width) {
    const { line, columns } = this.fit.shapes(from, to, pixels);
    // A crowd of steps is drawn lightly, so that the data show through.
    const crowded = line.x.length > pixels / 4;
    return [
      this.#drawn("fit columns", "fit", columns, { width: 0.8, fill: `${colour("fit")}70` }),
      this.#drawn("fit", "fit", line, { width: crowded ? width / 2 : width }),
    ];
  }

  #annotations(from, to, pixels) {
    const [intervals, crosses, baseline] = [new Path(), new Path(), new Path()];
    const jumps = rowsWithin(this.trace.intervals, 3, 1, from, to);
    for (let k = jumps.first; k < jumps.stop && jumps.stop - jumps.first <= INTERVALS_PER_PIXEL * pixels; k++) {
      const [low, high, height] = jumps.row(k);
      intervals.to(low, height);
      intervals.to(high, height);
      intervals.lift();
    }
    const aside = rowsWithin(this.trace.setAside, 2, 0, from, to);
    for (let k = aside.first; k < aside.stop && aside.stop - aside.first <= MOST_CROSSES; k++) crosses.to(...aside.row(k));
    const knots = rowsWithin(this.trace.baseline, 2, 0, from, to);
    const stride = Math.ceil((knots.stop - knots.first + 2) / 2000);
    for (let k = Math.max(knots.first - 1, 0); k <= Math.min(knots.stop, knots.count - 1); k += stride) baseline.to(...knots.row(k));
    const ticks = { symbol: "line-ns-open", size: 6, color: colour("interval") };
    return [
      this.#drawn("open pore", "baseline", baseline, { width: 1.4 }),
      this.#drawn("intervals", "interval", intervals, { mode: "lines+markers", marker: ticks }),
      this.#drawn("set aside", "aside", crosses, { mode: "markers", marker: { symbol: "x", size: 8, color: colour("aside") } }),
    ];
  }

  /** The chosen row and the excluded stretches, behind the data. */
  #shading(from, to, pixels, [low, high]) {
    const [chosen, excluded] = [new Outline(), new Outline()];
    const add = (outline, start, stop) => {
      const room = Math.max(1.5 * (to - from) / pixels - (stop - start) / 2, 0);
      outline.add(Math.max(start - room, from), Math.min(stop + room, to), low, high);
    };
    if (this.marked && this.marked[0] < to && this.marked[1] > from) add(chosen, ...this.marked);
    const stretches = rowsWithin(this.trace.excluded, 2, 1, from, to);
    for (let k = stretches.first; k < stretches.stop; k++) add(excluded, ...stretches.row(k));
    return [
      this.#drawn("excluded", "aside", excluded.path, { width: 0, fill: `${colour("aside")}38` }),
      this.#drawn("chosen", "chosen", chosen.path, { width: 0, fill: colour("chosen") }),
    ];
  }

  #draw() {
    const { from, to, trace } = this;
    const [plot, pixels] = [byId("trace"), byId("trace-surface").clientWidth || 1];
    const data = this.#seriesMarks("data", "data", from, to, pixels);
    const fit = this.#fitMarks(from, to, pixels, 1.8);
    const below = [
      ...this.#seriesMarks("raw", "data", from, to, pixels, { yaxis: "y2" }),
      ...this.#seriesMarks("baseline", "baseline", from, to, pixels, { yaxis: "y2" }),
    ];
    const follows = byId("follow").checked;
    const boxes = this.band?.shapes(from, to, pixels).boxes ?? new Path();
    const annotations = this.#annotations(from, to, pixels);
    // The band can be very wide at a brief event, and must not squeeze the data.
    const inView = heightOf([...data, ...fit, annotations[0]]);
    const height = follows && data.length ? inView : this.height;
    boxes.y = boxes.y.map((y) => clamp(y, ...height));
    const band = this.#drawn("band", "band", boxes, { width: 0, fill: `${colour("band")}58` });
    const marks = [...this.#shading(from, to, pixels, height), ...data, band, ...fit, ...annotations, ...below];

    const layout = {
      ...this.#frameOf(plot, MARGIN),
      xaxis: axis(trace.clock.label, { range: [this.#time(from), this.#time(to)], anchor: below.length ? "y2" : "y", exponentformat: "none" }),
      yaxis: axis(this.valueLabel, { range: height, domain: [below.length ? 0.34 : 0, 1] }),
    };
    if (below.length) layout.yaxis2 = axis("as recorded", { range: follows ? heightOf(below) : this.heightBelow, domain: [0, 0.28] });
    const shown = marks.filter((each) => each.x.length && !this.hidden.has(each.meta));
    Plotly.react(plot, shown, layout, { staticPlot: true });
    placeOver(byId("window"), from / trace.n, to / trace.n);
  }

  #frameOf(plot, margin) {
    return { width: plot.clientWidth, height: plot.clientHeight, margin, font: FONT, showlegend: false };
  }

  #drawOverview() {
    const { n } = this.trace;
    const [plot, pixels] = [byId("overview"), byId("overview-surface").clientWidth || 1];
    const marks = [...this.#seriesMarks("data", "data", 0, n, pixels), ...this.#fitMarks(0, n, pixels, 0.8)];
    this.height = heightOf(marks);
    this.heightBelow = heightOf(["raw", "baseline"].flatMap((name) => this.#seriesMarks(name, "data", 0, n, pixels)));
    const layout = {
      ...this.#frameOf(plot, { ...MARGIN, t: 0, b: 0 }),
      xaxis: { visible: false, range: [this.#time(0), this.#time(n)] },
      yaxis: { visible: false, range: this.height },
    };
    Plotly.react(plot, marks, layout, { staticPlot: true });
  }
}
