// Numbers and times as the page shows them.

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export const whole = (number) => Math.round(number).toLocaleString("en");

export const short = (number) => (number < 1e6 ? whole(number) : compact.format(number));

export const rate = (number) => (number > 0 && number < 10 ? number.toFixed(1) : short(number));

export const percent = (share, decimals = 0) => `${(100 * share).toFixed(decimals)}%`;

export const counted = (number, noun) =>
  `${whole(number)} ${noun}${Number(number) === 1 ? "" : "s"}`;

export function duration(seconds) {
  const units = [
    [3600, "h"],
    [60, "min"],
    [1, "s"],
    [1e-3, "ms"],
    [1e-6, "µs"],
  ];
  const [size, unit] = units.find(([least]) => seconds >= least) ?? units.at(-1);
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

export const clock = (ms, withSeconds = true) =>
  new Date(ms).toLocaleTimeString("en-GB", { timeStyle: withSeconds ? "medium" : "short" });

export const day = (ms) =>
  new Date(ms).toLocaleDateString("en-GB", { day: "numeric", month: "short" });

export const moment = (ms) =>
  day(ms) === day(Date.now()) ? clock(ms) : `${day(ms)}, ${clock(ms)}`;
