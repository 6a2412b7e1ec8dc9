// Text, elements and colours. A name only ever enters the page as a text node or on a canvas.

const byId = (id) => document.getElementById(id);

/** Children that are strings become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const grouped = (count) => count.toLocaleString("en-US", { maximumFractionDigits: 4 });
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function formatted(value, digits) {
  if (Number.isNaN(value)) return "–";
  if (Number.isSafeInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(Math.min(digits, 17)));
  return Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

const rootStyle = getComputedStyle(document.documentElement);
const colour = (name) => rootStyle.getPropertyValue(`--${name}`).trim();
const FONT = getComputedStyle(document.body).fontFamily;

/** The mark beside a legend's entry. */
const swatch = (kind, fill) => element("i", { class: `swatch ${kind}`, style: `background: ${fill}` });
