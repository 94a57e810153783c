// A linear axis with round ticks.

import { number } from "./format.js";

/** The least of 1, 2, 5, 10, 20, ... times a power of ten that reaches `size`. */
export function roundUp(size) {
  const power = Math.floor(Math.log10(size));
  return [1, 2, 5, 10].map((factor) => Number(`${factor}e${power}`)).find((round) => round >= size);
}

export function extent(values) {
  const finite = values.filter(Number.isFinite);
  if (!finite.length) return [0, 1];
  return [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))];
}

/** With `widen`, the axis grows to whole ticks. */
export function axis(values, tickCount, widen) {
  let [low, high] = extent(values);
  const size = Math.max(Math.abs(low), Math.abs(high));
  // A constant, up to the solver's error, would otherwise fill the chart with noise.
  if (high - low <= 1e-7 * size || size < 1e-290)
    [low, high] = size < 1e-290 ? [0, 1] : [low - size / 10, high + size / 10];
  const step = roundUp((high - low) / tickCount);
  if (widen) [low, high] = [Math.floor(low / step + 1e-4) * step, Math.ceil(high / step - 1e-4) * step];
  const first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, index) => (first + index) * step + 0,
  );
  const digits = Math.max(2, Math.ceil(Math.log10(Math.max(size, step) / step)) + 2);
  return { ticks, share: (value) => (value - low) / (high - low), label: (value) => number(value, digits) };
}
