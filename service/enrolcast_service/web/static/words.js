// Numbers and dates as a reader expects them.

const MISSING = "–";

function dateAs(month) {
  const format = new Intl.DateTimeFormat("en-GB", {
    day: "numeric",
    month,
    year: "numeric",
    timeZone: "UTC",
  });
  return (day) => (day ? format.format(new Date(day)) : MISSING);
}

export const longDate = dateAs("long");
export const shortDate = dateAs("short");

export function number(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value === null || value === undefined ? MISSING : value.toLocaleString("en-GB", digits);
}

/** Rounding must not turn a small risk into a certainty. */
export function percent(chance) {
  if (chance === null || chance === undefined) return MISSING;
  if (chance > 0 && chance < 0.01) return "under 1%";
  if (chance > 0.99) return "over 99%";
  return `${Math.round(chance * 100)}%`;
}

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const range = ({ lower, upper }, write) => `${write(lower)} to ${write(upper)}`;

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function daysAfter(day, days) {
  return new Date(Date.parse(day) + days * 86_400_000).toISOString().slice(0, 10);
}
