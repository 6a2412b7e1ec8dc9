// A Bokeh figure with named layers, in the page's style. All use of Bokeh's interface is here.

const AXIS_STYLE = {
  axis_line_color: colour("rule"),
  major_tick_line_color: colour("rule"),
  major_tick_in: 0,
  major_tick_out: 3,
  minor_tick_line_color: null,
  major_label_text_font: FONT,
  major_label_text_font_size: "12px",
  major_label_text_color: colour("quiet"),
  axis_label_text_font: FONT,
  axis_label_text_font_size: "12px",
  axis_label_text_font_style: "normal",
  axis_label_text_color: colour("quiet"),
};

class Plot {
  #layers = new Map();
  #tickers;

  /** `options` are those of Bokeh's figure. Add the layers, and then call `show`. */
  constructor(host, options) {
    this.host = host;
    this.figure = host.figure = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both",
      tools: [],
      toolbar_location: null,
      outline_line_color: null,
      ...options,
    });
    [this.xAxis, this.yAxis] = [this.figure.below[0], this.figure.left[0]];
    this.#tickers = [this.xAxis?.ticker, this.yAxis?.ticker];
    for (const axis of [this.xAxis, this.yAxis]) axis?.setv(AXIS_STYLE);
    this.xAxis?.setv({ major_label_policy: new Bokeh.Models.NoOverlap() });
    for (const grid of this.figure.center) grid.grid_line_color = colour("grid");
  }

  /** For a plot whose ranges the page sets. */
  static steered(host, options) {
    const [x_range, y_range] = [new Bokeh.Range1d(), new Bokeh.Range1d()];
    return new Plot(host, { x_range, y_range, ...options });
  }

  /** For a plot in which the reader can zoom, and which can be saved. No tool leaves the page. */
  static explored(host, xScale, yScale, ...tools) {
    const type = (scale) => (scale === "log" ? "log" : "linear");
    const plot = new Plot(host, {
      x_axis_type: type(xScale),
      y_axis_type: type(yScale),
      tools: ["box_zoom", "reset", "save", ...tools],
      toolbar_location: "right",
    });
    // On a touch screen, a drag must scroll the page.
    const active_drag = matchMedia("(pointer: coarse)").matches ? null : "auto";
    plot.figure.toolbar.setv({ logo: null, autohide: true, active_drag });
    plot.xAxis.ticker.desired_num_ticks = 5;
    return plot;
  }

  /** `glyph` is "line", "patch", "scatter", or "segment" for upright strokes. Later layers lie on top. */
  add(name, glyph, style) {
    const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [], top: [] } });
    const [x, y, top] = [{ field: "x" }, { field: "y" }, { field: "top" }];
    const fields = glyph === "segment" ? { x0: x, x1: x, y0: y, y1: top } : { x, y };
    const renderer = this.figure[glyph]({ ...fields, source, ...style });
    renderer.setv({ name, nonselection_glyph: null, selection_glyph: null });
    this.#layers.set(name, renderer);
    return this;
  }

  set(name, x, y, top = y) {
    const source = this.#layers.get(name).data_source;
    if (!x.length && !source.data.x.length) return;
    source.data = { x: Float64Array.from(x), y: Float64Array.from(y), top: Float64Array.from(top) };
  }

  restyle(name, style) {
    this.#layers.get(name).glyph.setv(style);
  }

  setRanges(x, y) {
    this.figure.x_range.setv({ start: x[0], end: x[1] });
    this.figure.y_range.setv({ start: y[0], end: y[1] });
  }

  /** As a bare string, a label between dollar signs would be read as a formula. */
  setLabels(x, y) {
    const PlainText = Bokeh.Models.PlainText;
    this.xAxis.axis_label = new PlainText({ text: x });
    this.yAxis.axis_label = new PlainText({ text: y });
  }

  /** `ticks` are pairs of a place and its text. `dimension` is 0 for x and 1 for y. Without any, Bokeh chooses. */
  setTicks(dimension, ticks) {
    const ticker = ticks.length ? new Bokeh.FixedTicker({ ticks: ticks.map(([place]) => place) }) : this.#tickers[dimension];
    [this.xAxis, this.yAxis][dimension].setv({ ticker, major_label_overrides: new Map(ticks) });
    for (const grid of this.figure.center) if (grid.dimension === dimension) grid.ticker = ticker;
  }

  /** `action` gets the position, in its layer, of the topmost point under a click. */
  onPick(name, action) {
    const renderer = this.#layers.get(name);
    const { selected } = renderer.data_source;
    this.figure.add_tools(new Bokeh.TapTool({ renderers: [renderer], visible: false }));
    selected.properties.indices.change.connect(() => {
      const picked = [...selected.indices];
      if (!picked.length) return;
      selected.indices = [];
      action(picked.reduce((a, b) => Math.max(a, b)));
    });
  }

  /** `action` gets the room that the axis and its label take on the left, whenever that changes. */
  onMargin(action) {
    const { figure } = this;
    const tell = () => action(figure.outer_width - figure.inner_width - figure.min_border_right);
    figure.properties.inner_width.change.connect(tell);
  }

  /** A plot is never taken down, which Bokeh does unreliably. It is given other data. */
  show() {
    Bokeh.Plotting.show(this.figure, this.host);
    return this;
  }

  /** Undo the reader's zoom. */
  reset() {
    this.figure.reset.emit();
  }
}
