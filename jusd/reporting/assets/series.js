// Read the arrays, and thin a series to the screen's columns without losing an extreme.

const ARRAYS = { u1: Uint8Array, u4: Uint32Array, f4: Float32Array, f8: Float64Array };

/** An array is decoded when it is first needed, so a page of many traces opens quickly. */
function unpacked(packed) {
  if (!packed) return new Float64Array(0);
  if (!packed.array) {
    packed.array = new ARRAYS[packed.type](bytesOf(packed.base64).buffer);
    packed.base64 = null;
  }
  return packed.array;
}

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return bytes;
}

/** The first of `count` positions at which `test` holds, given that it then goes on holding. */
function firstWhere(count, test) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

const pieceAt = (edges, place) => firstWhere(edges.length - 2, (k) => edges[k + 1] > place);

/** A path in samples and values. NaN lifts the pen. */
class Path {
  x = [];
  y = [];
  /** Only strokes have these. */
  top = [];

  to(x, y) {
    this.x.push(x);
    this.y.push(y);
  }

  lift() {
    if (this.x.length && !Number.isNaN(this.y.at(-1))) this.to(this.x.at(-1), NaN);
  }
}

/** The outline of boxes that stand side by side. */
class Outline {
  #path = new Path();
  #run = [];
  #stop = NaN;

  add(start, stop, low, high) {
    if (start !== this.#stop) this.#close();
    if (!(low <= high)) return;
    this.#run.push([start, low, high], [stop, low, high]);
    this.#stop = stop;
  }

  #close() {
    if (!this.#run.length) return;
    for (const [x, , high] of this.#run) this.#path.to(x, high);
    for (const [x, low] of this.#run.reverse()) this.#path.to(x, low);
    this.#path.lift();
    this.#run = [];
  }

  get path() {
    this.#close();
    return this.#path;
  }
}

/** The extremes in each column of pixels. */
class Columns {
  constructor(from, to, pixels) {
    Object.assign(this, { from, width: (to - from) / pixels });
    this.lows = new Float64Array(pixels).fill(Infinity);
    this.highs = new Float64Array(pixels).fill(-Infinity);
  }

  at(place) {
    return clamp(Math.floor((place - this.from) / this.width), 0, this.lows.length - 1);
  }

  add(k, low, high) {
    if (low < this.lows[k]) this.lows[k] = low;
    if (high > this.highs[k]) this.highs[k] = high;
  }

  cover(start, stop, low, high) {
    for (let k = this.at(start), last = this.at(stop); k <= last; k++) this.add(k, low, high);
  }

  /** An upright stroke for each column, which reaches the one before it so that no jump is a gap. */
  strokes(value = (each) => each) {
    const { lows, highs } = this;
    const strokes = new Path();
    for (let k = 0; k < lows.length; k++) {
      if (!(lows[k] <= highs[k])) continue;
      const before = k && lows[k - 1] <= highs[k - 1] ? k - 1 : k;
      strokes.x.push(this.from + k * this.width);
      strokes.y.push(value(Math.min(lows[k], highs[before])));
      strokes.top.push(value(Math.max(highs[k], lows[before])));
    }
    return strokes;
  }
}

/** The pieces of reporting/series.py. */
class Series {
  constructor(packed) {
    this.value = (stored) => packed.centre + packed.scale * stored;
    this.stored = (value) => (value - packed.centre) / packed.scale;
    // Digits beyond single precision's are those of the centre.
    this.digits = 6 + Math.max(Math.round(Math.log10(Math.abs(packed.centre) / packed.scale)), 0);
    for (const name of ["edges", "detailed", "lows", "highs", "samples"]) this[name] = unpacked(packed[name]);
    // What to add to a sample's place to find it in `samples`.
    this.shifts = new Float64Array(this.detailed.length);
    for (let k = 0, held = 0; k < this.detailed.length; k++) {
      this.shifts[k] = held - this.edges[k];
      if (this.detailed[k]) held += this.edges[k + 1] - this.edges[k];
    }
  }

  /** Fill in the samples as the sum of two series with the same pieces. */
  sum(one, other, shift) {
    this.samples = new Float32Array(one.samples.length);
    for (let k = 0; k < this.samples.length; k++) {
      this.samples[k] = this.stored(one.value(one.samples[k]) + other.value(other.samples[k]) + shift);
    }
  }

  at(sample) {
    const k = pieceAt(this.edges, sample);
    return this.detailed[k] ? this.value(this.samples[sample + this.shifts[k]]) : NaN;
  }

  /** A line through single samples, strokes for columns of several, and the envelope of the rest. */
  shapes(from, to, pixels) {
    const { edges, samples } = this;
    const [start, stop] = [Math.max(Math.floor(from), 0), Math.min(Math.ceil(to) + 1, edges.at(-1))];
    const [line, envelope, columns] = [new Path(), new Outline(), new Columns(from, to, pixels)];
    const { width } = columns;
    const single = width <= 1;
    for (let k = pieceAt(edges, start); k < this.lows.length && edges[k] < stop; k++) {
      const [first, end] = [Math.max(edges[k], start), Math.min(edges[k + 1], stop)];
      const length = edges[k + 1] - edges[k];
      if (!single && length <= width && end - first === length) {
        columns.add(columns.at((first + end - 1) / 2), this.lows[k], this.highs[k]);
      } else if (!this.detailed[k]) {
        if (!single && length <= 2 * width) columns.cover(first, end, this.lows[k], this.highs[k]);
        else envelope.add(first, end, this.value(this.lows[k]), this.value(this.highs[k]));
        line.lift();
      } else {
        for (let place = first, held = first + this.shifts[k]; place < end; place++, held++) {
          if (single) line.to(place, this.value(samples[held]));
          else columns.add(columns.at(place), samples[held], samples[held]);
        }
      }
    }
    return { line, columns: columns.strokes(this.value), envelope: envelope.path };
  }
}

/** A step function, or a band of two. */
class Steps {
  constructor(packed) {
    this.edges = unpacked(packed.edges);
    this.lows = unpacked(packed.lows);
    this.highs = unpacked(packed.highs ?? packed.lows);
  }

  at(place) {
    return this.lows[pieceAt(this.edges, place)];
  }

  /** Each step as a line and as a box or, if they are too many to tell apart, columns. */
  shapes(from, to, pixels) {
    const { edges, lows, highs } = this;
    const [first, last] = [pieceAt(edges, from), pieceAt(edges, to)];
    const [line, boxes, columns] = [new Path(), new Outline(), new Columns(from, to, pixels)];
    const isCrowded = last - first > pixels / 6;
    for (let k = first; k <= last; k++) {
      const [start, stop] = [Math.max(edges[k], from), Math.min(edges[k + 1], to)];
      if (start > stop) continue;
      if (isCrowded) {
        columns.cover(start, stop, lows[k], highs[k]);
      } else {
        line.to(start, lows[k]);
        line.to(stop, lows[k]);
        boxes.add(start, stop, lows[k], highs[k]);
      }
    }
    return { line, boxes: boxes.path, columns: columns.strokes() };
  }
}
