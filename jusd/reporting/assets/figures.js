// The small figures of reporting/figures.py, and the events' scatter plot.

// The buttons are named, so that no later Plotly adds one that leaves the page.
const FIGURE_CONFIG = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["toImage", "resetScale2d"]] };
const PART_COLOURS = ["band", "baseline", "aside", "interval"];
// A browser draws this many points in about a quarter of a second.
const MOST_POINTS = 5000;

function figureLayout(xaxis, yaxis) {
  return {
    xaxis,
    yaxis: { ...yaxis, automargin: true },
    font: FONT,
    margin: { l: 58, r: 8, t: 26, b: 42 },
    hovermode: "closest",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
  };
}

/** Plotly's own ticks between the powers of ten are bare digits, which are easily misread. */
function logAxis(label, values) {
  const positive = values.filter((each) => each > 0 && each < Infinity);
  const [low, high] = [Math.min(...positive), Math.max(...positive)].map(Math.log10);
  if (!(high - low > 0.6)) return axis(label, { type: "log", nticks: 5 });
  const ticks = [];
  for (let power = Math.floor(low); power <= high + 1; power += Math.ceil((high - low) / 6)) {
    for (const digit of high - low > 2 ? [1] : [1, 2, 5]) {
      const value = Number(`${digit}e${power}`);
      const asPower = `${digit > 1 ? `${digit}×` : ""}10<sup>${String(power).replace("-", "−")}</sup>`;
      ticks.push([value, low < -3 || high > 5 ? asPower : grouped(value)]);
    }
  }
  return axis(label, { type: "log", tickvals: ticks.map(([value]) => value), ticktext: ticks.map(([, text]) => text) });
}

/** Plotly has no square-root axis, so the roots are drawn, with ticks at round counts. */
function rootAxis(label, values) {
  const most = Math.max(...values.filter((each) => each >= 0), 1);
  const rounded = [0, 0.06, 0.25, 0.55, 1].map((share) => Math.round(Number((share * most).toPrecision(1))));
  const counts = [...new Set(rounded)];
  return axis(`${label} (√ scale)`, { tickvals: counts.map(Math.sqrt), ticktext: counts.map(grouped), rangemode: "tozero" });
}

const SCALES = { linear: (label) => axis(label), log: logAxis, sqrt: rootAxis };

function drawFigure(plot, figure) {
  let parts = 0;
  const marks = figure.marks.map(({ kind, label, ...mark }) => {
    let [x, y] = [Array.from(unpacked(mark.x)), Array.from(unpacked(mark.y))];
    if (kind === "bars") [x, y] = [x.flatMap((edge) => [edge, edge]), [0, ...y.flatMap((count) => [count, count]), 0]];
    const styles = {
      bars: { mode: "lines", fill: "tozeroy", fillcolor: `${colour("data")}b0`, line: { width: 0, color: colour("data") } },
      points: { mode: "markers", marker: { size: 4, color: colour("ink") } },
      model: { mode: "lines", line: { width: 1.6, color: colour("fit") } },
      part: { mode: "lines", line: { width: 1.2, dash: "dash", color: colour(PART_COLOURS[parts % PART_COLOURS.length]) } },
    };
    parts += kind === "part";
    return {
      x,
      y: figure.y[1] === "sqrt" ? y.map(Math.sqrt) : y,
      customdata: y,
      hovertemplate: "%{x:.4~g}, %{customdata:.4~g}<extra></extra>",
      name: plain(label),
      showlegend: Boolean(label),
      ...styles[kind],
    };
  });
  const [xaxis, yaxis] = [[figure.x, "x"], [figure.y, "customdata"]].map(([[label, scale], key]) =>
    SCALES[scale](label, marks.flatMap((mark) => mark[key])));
  Plotly.newPlot(plot, marks, { ...figureLayout(xaxis, yaxis), showlegend: true }, FIGURE_CONFIG);
}

class Figures {
  #waiting = new Map();
  // Each is drawn as it nears the screen, so that none delays the trace.
  #watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) if (isIntersecting) this.#draw(target);
  }, { rootMargin: "50px" });

  constructor() {
    addEventListener("beforeprint", () => [...this.#waiting.keys()].forEach((plot) => this.#draw(plot)));
  }

  open(result) {
    this.#watcher.disconnect();
    this.#waiting.clear();
    for (const plot of byId("figures").querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    byId("figures").replaceChildren(...result.figures.map((figure) => {
      const plot = figure.image ? element("img", { src: figure.image, alt: figure.description }) : element("div");
      if (!figure.image) {
        this.#waiting.set(plot, figure);
        this.#watcher.observe(plot);
      }
      return element("figure", { class: "card" }, element("figcaption", {}, figure.title), plot);
    }));
  }

  #draw(plot) {
    const figure = this.#waiting.get(plot);
    if (this.#waiting.delete(plot)) drawFigure(plot, figure);
  }
}
