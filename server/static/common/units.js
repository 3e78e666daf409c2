// Quantities as text. These follow model/units.py, and a test holds the two together.

const PREFIXES = ["", "k", "M", "G", "T", "P", "E"];
const SIZE =
  /^\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(([kmgtpe]i?|kilo|mega|giga|tera|peta|exa)?(bits?|bytes?|b)?)$/i;

const decimalSteps = (unit) => PREFIXES.map((prefix, power) => [1000 ** power, prefix + unit]);
const TIME_STEPS = [
  [1e-9, "ns"],
  [1e-6, "µs"],
  [1e-3, "ms"],
  [1, "s"],
];

export const rounded = (value, figures) => Number(value.toPrecision(figures));

function scaled(value, steps, figures = 4) {
  const [factor, unit] = steps.findLast(([step]) => value >= step * 0.99995) ?? steps[0];
  return `${rounded(value / factor, figures)} ${unit}`;
}

/** Bits, or on a unitless network the number itself. NaN if the text is not a size. */
export function parseSize(text, unitless) {
  const [, number, unit, prefix = "", base = "B"] = SIZE.exec(text.trim()) ?? [];
  if (!number || (unitless && unit)) return NaN;
  const bits = /^bit/i.test(base) || (base === "b" && unit !== unit.toLowerCase());
  const power = prefix ? "kmgtpe".indexOf(prefix[0].toLowerCase()) + 1 : 0;
  const size = number * (/^.i$/i.test(prefix) ? 1024 : 1000) ** power * (bits || unitless ? 1 : 8);
  return Number.isFinite(size) ? size : NaN;
}

export function formatSize(bits, unitless) {
  return unitless ? String(rounded(bits, 10)) : scaled(bits / 8, decimalSteps("B"));
}

/** Null, as in JSON, is unlimited. */
export function formatCapacity(capacity, unitless, figures = 4) {
  if ((capacity ?? Infinity) === Infinity) return "unlimited";
  if (unitless) return String(rounded(capacity, 10));
  return scaled(capacity, decimalSteps("bit/s"), figures);
}

export function formatTime(seconds, unitless) {
  if (seconds === Infinity) return "inf";
  if (unitless) return String(rounded(seconds, 6));
  if (seconds === 0) return "0 s";
  if (seconds < 120) return scaled(seconds, TIME_STEPS);
  const two = (count, base, large, small) =>
    `${Math.floor(count / base)} ${large} ${count % base} ${small}`;
  const [whole, minutes, hours] = [1, 60, 3600].map((unit) => Math.round(seconds / unit));
  if (whole < 3600) return two(whole, 60, "min", "s");
  return minutes < 48 * 60 ? two(minutes, 60, "h", "min") : two(hours, 24, "d", "h");
}

/** A delay that can be typed back. */
export function delayText(seconds, unitless) {
  return unitless || !seconds || seconds === Infinity
    ? formatTime(seconds, unitless)
    : scaled(seconds, TIME_STEPS, 6);
}

/** How a time stands to the best. */
export function against(time, best) {
  if (Math.abs(time - best) <= best * 1e-9) return "as quick";
  if (!best) return "slower";
  const ratio = Math.max(time / best, best / time);
  if (ratio >= 2) return `${rounded(ratio, 3)}× as ${time > best ? "long" : "quick"}`;
  const percent = Math.abs(time / best - 1) * 100;
  const amount = percent < 0.1 ? "under 0.1" : rounded(percent, 2);
  return `${amount}% ${time > best ? "longer" : "shorter"}`;
}

export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
