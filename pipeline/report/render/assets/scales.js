// Axes: their ranges, their ticks, and numbers as text.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

function formatNumber(value, digits = 4) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e12) return value.toLocaleString("en-US").replace("-", "−");
  const rounded = Number(value.toPrecision(digits));
  const text = size < 1e-4 || size >= 1e12 ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replaceAll("-", "−");
}

function powerOfTen(exponent) {
  return "10" + [...String(exponent)].map((c) => (c === "-" ? "⁻" : SUPERSCRIPTS[c])).join("");
}

function linearTicks(low, high, wanted, whole) {
  const rough = (high - low) / wanted;
  const unit = 10 ** Math.floor(Math.log10(rough));
  let step = [1, 2, 5, 10].map((m) => m * unit).find((s) => s >= rough * 0.85);
  if (whole) step = Math.max(step, 1);
  const ticks = [];
  const first = Math.ceil(low / step);
  for (let i = 0; i < 30 && (first + i) * step <= high; i++) {
    const at = Number(((first + i) * step).toPrecision(14)) + 0;
    ticks.push({ at, text: step >= 1e6 && at ? at.toExponential().replace("e+", "e") : formatNumber(at, 12) });
  }
  return ticks;
}

function logTicks(low, high, wanted) {
  const first = Math.ceil(Math.log10(low) - 1e-9);
  const last = Math.floor(Math.log10(high) + 1e-9);
  const ticks = [];
  if (last > first + 1) {
    const stride = Math.ceil((last - first + 1) / (wanted + 2));
    for (let e = Math.ceil(first / stride) * stride; e <= last; e += stride) {
      ticks.push({ at: 10 ** e, text: powerOfTen(e) });
    }
    return ticks;
  }
  for (let e = first - 1; e <= last; e++) {
    for (const m of [1, 2, 5]) {
      const at = Number(`${m}e${e}`);
      if (at >= low && at <= high) ticks.push({ at, text: formatNumber(at) });
    }
  }
  return ticks.length > 1 ? ticks : linearTicks(low, high, 3, false);
}

// `arrays` hold the values that the axis must show. `share` maps a value into [0, 1].
function makeScale(axis, arrays, wanted, { flip = false, margin = 0.035 } = {}) {
  if (axis.categories) {
    const n = axis.categories.length;
    return {
      share: (v) => (flip ? 1 - (v + 0.5) / n : (v + 0.5) / n),
      ticks: axis.categories.map((text, at) => ({ at, text })),
      format: (v) => axis.categories[Math.round(v)] ?? "",
    };
  }
  const forward = axis.log ? (v) => (v > 0 ? Math.log10(v) : NaN) : (v) => v;
  const back = axis.log ? (v) => 10 ** v : (v) => v;
  let [low, high, whole] = [Infinity, -Infinity, !axis.limits];
  for (const array of axis.limits ? [axis.limits] : arrays) {
    for (const value of array) {
      const v = forward(value);
      if (!Number.isFinite(v)) continue;
      [low, high] = [Math.min(low, v), Math.max(high, v)];
      whole &&= Number.isInteger(value);
    }
  }
  if (low > high) [low, high] = [0, 1];
  if (high - low <= 1e-12 * Math.abs(high)) {
    const half = axis.log ? 0.5 : Math.abs(high) * 0.1 || 1;
    [low, high] = [low - half, high + half];
  }
  const pad = (high - low) * margin;
  const [from, to] = [low - pad, high + pad];
  let ticks;
  if (axis.ticks) ticks = axis.ticks.map((at) => ({ at, text: formatNumber(at) }));
  else if (axis.log) ticks = logTicks(back(from), back(to), wanted);
  else ticks = linearTicks(from, to, wanted, whole && high - low >= 2);
  return {
    share: (v) => (forward(v) - from) / (to - from),
    ticks: axis.hidden ? [] : ticks,
    format: (v) => formatNumber(v, high - low < 1e-2 * Math.abs(high) ? 9 : 5),
  };
}

function colorAt(scale, value) {
  const [low, high] = scale.limits;
  const last = scale.colors.length - 1;
  const at = Math.min(1, Math.max(0, (value - low) / (high - low))) * last;
  const i = Math.min(Math.floor(at), last - 1);
  const channel = (color, c) => parseInt(color.substr(1 + 2 * c, 2), 16);
  return [0, 1, 2].map((c) =>
    Math.round(channel(scale.colors[i], c) * (i + 1 - at) + channel(scale.colors[i + 1], c) * (at - i)),
  );
}
