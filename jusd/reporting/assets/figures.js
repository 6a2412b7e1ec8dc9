// The small figures of reporting/figures.py, and the events' scatter plot.

const PART_COLOURS = ["band", "baseline", "aside", "interval"];
// More points than this would be slow to draw, and no clearer.
const MOST_POINTS = 20_000;

function markStyle(kind, part) {
  return {
    bars: ["patch", { color: colour("data"), fill_alpha: 0.7, line_color: null }],
    points: ["scatter", { color: colour("ink"), size: 4, line_color: null }],
    model: ["line", { color: colour("fit"), line_width: 1.6 }],
    part: ["line", { color: colour(PART_COLOURS[part % PART_COLOURS.length]), line_width: 1.4, line_dash: [5, 3] }],
  }[kind];
}

/** Over a few decades or less, Bokeh's own ticks are crowded or missing. */
function setLogTicks(plot, dimension, values) {
  const logs = values.map(Math.log10).filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) => logs.reduce((a, b) => end(a, b), logs[0]));
  if (!(high - low > 0.5 && high - low < 5)) return;
  const ticks = [];
  for (let power = Math.floor(low); power <= high + 1; power++) {
    for (const digit of high - low > 2.5 ? [1] : high - low > 1.3 ? [1, 3] : [1, 2, 5]) ticks.push(Number(`${digit}e${power}`));
  }
  const short = (each) => each.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 1 }).replace("K", "k");
  plot.setTicks(dimension, ticks.map((each) => [each, low < -3.5 ? each.toExponential() : short(each)]));
}

function drawFigure(host, legend, figure) {
  const [[xLabel, xScale], [yLabel, yScale]] = [figure.x, figure.y];
  const plot = Plot.explored(host, xScale, yScale);
  let [parts, most] = [0, 1];
  figure.marks.forEach(({ kind, label, ...mark }, k) => {
    let [x, y] = [Array.from(unpacked(mark.x)), Array.from(unpacked(mark.y))];
    if (kind === "bars") [x, y] = [x.flatMap((edge) => [edge, edge]), [0, ...y.flatMap((count) => [count, count]), 0]];
    const [glyph, style] = markStyle(kind, parts);
    parts += kind === "part";
    most = Math.max(most, ...y);
    if (label) legend.append(element("span", {}, swatch(kind, style.color), label));
    plot.add(`${kind} ${k}`, glyph, style).set(`${kind} ${k}`, x, yScale === "sqrt" ? y.map(Math.sqrt) : y);
  });
  plot.setLabels(xLabel, yScale === "sqrt" ? `${yLabel} (√ scale)` : yLabel);
  if (yScale === "sqrt") {
    const counts = [0, 0.06, 0.25, 0.55, 1].map((share) => Math.round(Number((share * most).toPrecision(1))));
    plot.setTicks(1, [...new Set(counts)].map((count) => [Math.sqrt(count), grouped(count)]));
  }
  const all = (side) => figure.marks.flatMap((mark) => Array.from(unpacked(mark[side])));
  if (xScale === "log") setLogTicks(plot, 0, all("x"));
  if (yScale === "log") setLogTicks(plot, 1, all("y"));
  return plot.show();
}

class Figures {
  #waiting = new Map();
  #drawn = [];
  // Each is drawn as it nears the screen, so that none delays the trace.
  #watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const draw = this.#waiting.get(target);
      if (isIntersecting && this.#waiting.delete(target)) this.#drawn.push(draw());
    }
  }, { rootMargin: "50px" });

  open(result) {
    this.#watcher.disconnect();
    this.#waiting.clear();
    for (const plot of this.#drawn.splice(0)) plot.remove();
    byId("figures").replaceChildren(...result.figures.map((figure) => {
      const card = element("figure", { class: "card" }, element("figcaption", {}, figure.title));
      if (figure.image) {
        card.append(element("img", { src: figure.image, alt: figure.description }));
        card.classList.add("picture");
        return card;
      }
      const [legend, host] = [element("div", { class: "legend" }), element("div", { class: "plot" })];
      card.append(legend, host);
      this.#waiting.set(host, () => drawFigure(host, legend, figure));
      this.#watcher.observe(host);
      return card;
    }));
  }
}

class Scatter {
  #plot = null;

  constructor(review, onChoose) {
    Object.assign(this, { review, onChoose });
  }

  open(result) {
    this.#plot?.remove();
    this.#plot = null;
    byId("scatter-card").hidden = !result.scatter;
    if (!result.scatter) return;
    const values = (name) => unpacked(result.columns.find((column) => column.name === name).values);
    Object.assign(this, { result, x: values("duration"), y: values("depth") });
    const stride = Math.ceil(result.count / MOST_POINTS);
    this.rows = Array.from({ length: Math.ceil(result.count / stride) }, (_, k) => k * stride);
    byId("scatter-note").textContent = stride > 1 ? `1 event in ${stride} is drawn` : "click a point to go there";

    const size = clamp(30 / this.rows.length ** 0.25, 3, 8);
    this.#plot = Plot.explored(byId("scatter"), "log", "linear")
      .add("events", "scatter", { size, color: colour("band"), alpha: 0.55, line_color: null, hit_dilation: 10 / size })
      .add("rejected", "scatter", { size: 8, marker: "x", color: colour("rejected"), line_width: 1.5, level: "overlay" })
      .add("chosen", "scatter", { size: 14, fill_color: null, line_color: colour("aside"), line_width: 2.5, level: "overlay" });
    this.#set("events", this.rows);
    this.#plot.setLabels(...result.scatter);
    setLogTicks(this.#plot, 0, this.x);
    this.#plot.onPick("events", (k) => this.onChoose(this.rows[k]));
    this.#plot.show();
  }

  paint(chosen) {
    if (!this.#plot) return;
    this.#set("rejected", this.rows.filter((row) => this.review.ofRow(this.result, row) === "rejected"));
    this.#set("chosen", chosen === null ? [] : [chosen]);
  }

  #set(name, rows) {
    this.#plot.set(name, rows.map((row) => this.x[row]), rows.map((row) => this.y[row]));
  }
}
