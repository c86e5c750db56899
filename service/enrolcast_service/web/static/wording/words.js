// Numbers and dates as a reader expects them.

const MISSING = "–";

function dateAs(month) {
  const format = new Intl.DateTimeFormat("en-GB", {
    day: "numeric",
    month,
    year: "numeric",
    timeZone: "UTC",
  });
  return (day) => (day ? format.format(new Date(day)).replace("Sept ", "Sep ") : MISSING);
}

export const longDate = dateAs("long");
export const shortDate = dateAs("short");

export function number(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value === null || value === undefined ? MISSING : value.toLocaleString("en-GB", digits);
}

/** Rounding must not turn a small chance into none, nor a small risk into a certainty. */
export function percent(chance) {
  if (chance === null || chance === undefined) return MISSING;
  if (chance < 0.01) return "under 1%";
  if (chance > 0.99) return "over 99%";
  return `${Math.round(chance * 100)}%`;
}

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const signed = (value) =>
  Math.round(value) === 0 ? "0" : `${value > 0 ? "+" : "−"}${number(Math.abs(Math.round(value)))}`;

/** Days up to three months, months up to two years, and then years. */
export function span(days) {
  const size = Math.abs(days);
  if (size > 730) return `${number(size / 365.25, 1)} years`;
  return size < 92 ? count(size, "day") : count(Math.round(size / 30.4375), "month");
}

export const listed = (names) => new Intl.ListFormat("en-GB").format(names);

export const range = ({ lower, upper }, write) => `${write(lower)} to ${write(upper)}`;

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function daysAfter(day, days) {
  return new Date(Date.parse(day) + days * 86_400_000).toISOString().slice(0, 10);
}

/** A month's last day gives another's last. */
export function monthsAfter(day, months) {
  const [year, month] = day.split("-").map(Number);
  const end = new Date(Date.UTC(year, month + months, 0)).toISOString().slice(0, 10);
  const same = end.slice(0, 8) + day.slice(8);
  return daysAfter(day, 1).endsWith("-01") || same > end ? end : same;
}

export const today = () => new Date().toISOString().slice(0, 10);

/** A file name that starts with the trial's. */
export const fileName = (trial, rest) =>
  [trial?.replace(/[^\p{L}\p{N}]+/gu, "-"), rest].filter(Boolean).join("-");
