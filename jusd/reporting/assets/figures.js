// The small figures of reporting/figures.py, and the events' scatter plot.

const PART_COLOURS = ["band", "baseline", "aside", "interval"];
// More points than this would be slow to draw, and no clearer.
const MOST_POINTS = 20_000;

/** Over a few decades or less, Bokeh's own ticks are crowded or missing. */
function setLogTicks(plot, dimension, values) {
  const logs = values.map(Math.log10).filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) => logs.reduce((a, b) => end(a, b), logs[0]));
  if (!(high - low > 0.5 && high - low < 5)) return plot.setTicks(dimension, []);
  const ticks = [];
  for (let power = Math.floor(low); power <= high + 1; power++) {
    for (const digit of high - low > 2.5 ? [1] : high - low > 1.3 ? [1, 3] : [1, 2, 5]) ticks.push(Number(`${digit}e${power}`));
  }
  const short = (each) => each.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 1 }).replace("K", "k");
  plot.setTicks(dimension, ticks.map((each) => [each, low < -3.5 ? each.toExponential() : short(each)]));
}

function emptyFigure(host, xScale, yScale) {
  const plot = Plot.explored(host, xScale, yScale)
    .add("bars", "patch", { color: colour("data"), fill_alpha: 0.7, line_color: null })
    .add("points", "scatter", { color: colour("ink"), size: 4, line_color: null });
  for (const name of PART_COLOURS) plot.add(name, "line", { color: colour(name), line_width: 1.4, line_dash: [5, 3] });
  return plot.add("model", "line", { color: colour("fit"), line_width: 1.6 });
}

/** The layer of each mark. The parts of a model take turns at the colours. */
function layersOf(figure) {
  let parts = 0;
  return figure.marks.map(({ kind }) => (kind === "part" ? PART_COLOURS[parts++ % PART_COLOURS.length] : kind));
}

function fillFigure(plot, figure) {
  const [[xLabel, xScale], [yLabel, yScale]] = [figure.x, figure.y];
  const paths = Object.fromEntries(["bars", "points", "model", ...PART_COLOURS].map((name) => [name, new Path()]));
  layersOf(figure).forEach((layer, k) => {
    let [x, y] = [figure.marks[k].x, figure.marks[k].y].map((each) => Array.from(unpacked(each)));
    if (layer === "bars") [x, y] = [x.flatMap((edge) => [edge, edge]), [0, ...y.flatMap((count) => [count, count]), 0]];
    paths[layer].lift();
    x.forEach((place, j) => paths[layer].to(place, y[j]));
  });
  for (const [name, { x, y }] of Object.entries(paths)) plot.set(name, x, yScale === "sqrt" ? y.map(Math.sqrt) : y);

  const [xs, ys] = ["x", "y"].map((side) => Object.values(paths).flatMap((path) => path[side]).filter(Number.isFinite));
  plot.setLabels(xLabel, yScale === "sqrt" ? `${yLabel} (√ scale)` : yLabel);
  if (yScale === "sqrt") {
    const most = Math.max(1, ...ys);
    const counts = [0, 0.06, 0.25, 0.55, 0.95].map((share) => Math.round(Number((share * most).toPrecision(1))));
    plot.setTicks(1, [...new Set(counts)].map((count) => [Math.sqrt(count), grouped(count)]));
  }
  if (xScale === "log") setLogTicks(plot, 0, xs);
  if (yScale === "log") setLogTicks(plot, 1, ys);
  plot.reset();
  return plot;
}

function legendOf(figure) {
  const entries = layersOf(figure).flatMap((layer, k) => {
    const [{ label }, fill] = [figure.marks[k], colour({ points: "ink", model: "fit" }[layer] ?? layer)];
    return label ? [element("span", {}, swatch(figure.marks[k].kind, fill), label)] : [];
  });
  return element("div", { class: "legend" }, ...entries);
}

class Figures {
  /** Each has `scales`, a `host`, its present `figure` and, once that was in sight, a `plot`. */
  #slots = [];
  // Each is first drawn as it nears the screen, so that none delays the trace.
  #watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const slot = this.#slots.find((each) => each.host === target);
      if (!isIntersecting || !slot.figure) continue;
      slot.plot ??= fillFigure(emptyFigure(target, slot.figure.x[1], slot.figure.y[1]), slot.figure).show();
    }
  }, { rootMargin: "50px" });

  open(result) {
    for (const slot of this.#slots) slot.figure = null;
    byId("figures").replaceChildren(...result.figures.map((figure) => {
      const caption = element("figcaption", {}, figure.title);
      if (!figure.image) return element("figure", { class: "card" }, caption, legendOf(figure), this.#slotFor(figure).host);
      return element("figure", { class: "card picture" }, caption, element("img", { src: figure.image, alt: figure.description }));
    }));
    for (const { plot, figure } of this.#slots) if (plot && figure) fillFigure(plot, figure);
  }

  #slotFor(figure) {
    const scales = `${figure.x[1]} ${figure.y[1]}`;
    let slot = this.#slots.find((each) => each.scales === scales && !each.figure);
    if (!slot) {
      this.#slots.push((slot = { scales, host: element("div", { class: "plot" }) }));
      this.#watcher.observe(slot.host);
    }
    return Object.assign(slot, { figure });
  }
}

class Scatter {
  #plot = null;

  constructor(review, onChoose) {
    Object.assign(this, { review, onChoose });
  }

  open(result) {
    this.result = result;
    byId("scatter-card").hidden = !result.scatter;
    if (!result.scatter) return;
    const values = (name) => unpacked(result.columns.find((column) => column.name === name).values);
    Object.assign(this, { x: values("duration"), y: values("depth") });
    const stride = Math.ceil(result.count / MOST_POINTS);
    this.rows = Array.from({ length: Math.ceil(result.count / stride) }, (_, k) => k * stride);
    byId("scatter-note").textContent = stride > 1 ? `1 event in ${stride} is drawn` : "click a point to go there";

    this.#plot ??= this.#empty();
    const size = clamp(30 / this.rows.length ** 0.25, 3, 8);
    this.#plot.restyle("events", { size, hit_dilation: 10 / size });
    this.#set("events", this.rows);
    this.#plot.setLabels(...result.scatter);
    setLogTicks(this.#plot, 0, this.x);
    this.#plot.reset();
  }

  #empty() {
    // The overlay is redrawn without the many points below it.
    const plot = Plot.explored(byId("scatter"), "log", "linear")
      .add("events", "scatter", { color: colour("band"), alpha: 0.55, line_color: null })
      .add("rejected", "scatter", { size: 8, marker: "x", color: colour("rejected"), line_width: 1.5, level: "overlay" })
      .add("chosen", "scatter", { size: 14, fill_color: null, line_color: colour("aside"), line_width: 2.5, level: "overlay" });
    plot.onPick("events", (k) => this.onChoose(this.rows[k]));
    return plot.show();
  }

  paint(chosen) {
    if (!this.result.scatter) return;
    this.#set("rejected", this.rows.filter((row) => this.review.ofRow(this.result, row) === "rejected"));
    this.#set("chosen", chosen === null ? [] : [chosen]);
  }

  #set(name, rows) {
    this.#plot.set(name, rows.map((row) => this.x[row]), rows.map((row) => this.y[row]));
  }
}
