// Read the arrays, and thin a series to the screen's columns without losing an extreme.

const ARRAYS = { u1: Uint8Array, f4: Float32Array, f8: Float64Array };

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

  to(x, y) {
    this.x.push(x);
    this.y.push(y);
  }

  lift() {
    if (this.x.length && !Number.isNaN(this.y.at(-1))) this.to(this.x.at(-1), NaN);
  }
}

/** The outline of boxes that stand side by side. A browser fills it far faster than a zigzag. */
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

/** The extremes in each column. Columns start at multiples of their width, so none flickers. */
class Columns {
  constructor(start, stop, width) {
    this.width = width;
    this.first = Math.floor(start / width);
    const count = Math.floor(stop / width) - this.first + 1;
    this.lows = new Float64Array(count).fill(Infinity);
    this.highs = new Float64Array(count).fill(-Infinity);
  }

  add(place, low, high) {
    const k = Math.floor(place / this.width) - this.first;
    if (low < this.lows[k]) this.lows[k] = low;
    if (high > this.highs[k]) this.highs[k] = high;
  }

  cover(start, stop, low, high) {
    const first = Math.max(Math.floor(start / this.width), this.first);
    const end = Math.min(stop / this.width, this.first + this.lows.length);
    for (let k = first; k < end; k++) this.add((k + 0.5) * this.width, low, high);
  }

  outline(value = (each) => each) {
    const outline = new Outline();
    for (let k = 0; k < this.lows.length; k++) {
      const [start, stop] = [(this.first + k) * this.width, (this.first + k + 1) * this.width];
      outline.add(start, stop, value(this.lows[k]), value(this.highs[k]));
    }
    return outline.path;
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

  /** Three paths: single samples, columns of several, and the envelope where none were kept. */
  shapes(from, to, pixels) {
    const { edges, samples } = this;
    const [start, stop] = [Math.max(Math.floor(from), 0), Math.min(Math.ceil(to) + 1, edges.at(-1))];
    const width = Math.ceil((to - from) / pixels);
    const [line, envelope, columns] = [new Path(), new Outline(), new Columns(start, stop, width)];
    const single = width <= 3;
    for (let k = pieceAt(edges, start); k < this.lows.length && edges[k] < stop; k++) {
      const [first, end] = [Math.max(edges[k], start), Math.min(edges[k + 1], stop)];
      const length = edges[k + 1] - edges[k];
      if (!single && length <= width && end - first === length) {
        columns.add((first + end - 1) / 2, this.lows[k], this.highs[k]);
      } else if (!this.detailed[k]) {
        if (!single && length <= 2 * width) columns.cover(first, end, this.lows[k], this.highs[k]);
        else envelope.add(first, end, this.value(this.lows[k]), this.value(this.highs[k]));
        line.lift();
      } else {
        for (let place = first, held = first + this.shifts[k]; place < end; place++, held++) {
          if (single) line.to(place, this.value(samples[held]));
          else columns.add(place, samples[held], samples[held]);
        }
      }
    }
    return { line, columns: columns.outline(this.value), envelope: envelope.path };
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

  /** Each step as a line and as a box or, if they outnumber the pixels, columns for both. */
  shapes(from, to, pixels) {
    const { edges, lows, highs } = this;
    const [first, last] = [pieceAt(edges, from), pieceAt(edges, to)];
    const [line, boxes] = [new Path(), new Outline()];
    if (last - first > pixels) {
      const columns = new Columns(from, to, (to - from) / pixels);
      for (let k = first; k <= last; k++) columns.cover(edges[k], edges[k + 1], lows[k], highs[k]);
      const outline = columns.outline();
      return { line, columns: outline, boxes: outline };
    }
    for (let k = first; k <= last; k++) {
      const [start, stop] = [Math.max(edges[k], from), Math.min(edges[k + 1], to)];
      line.to(start, lows[k]);
      line.to(stop, lows[k]);
      // A band can be unbounded, and a path cannot.
      boxes.add(start, stop, Math.max(lows[k], -1e300), Math.min(highs[k], 1e300));
    }
    return { line, columns: new Path(), boxes: boxes.path };
  }
}
