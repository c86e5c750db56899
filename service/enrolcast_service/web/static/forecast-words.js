// A completion date in words.

import { longDate, number, percent } from "./words.js";

const TRENDS = { steady: "show no clear trend", slowing: "have been slowing", rising: "have been rising" };

export const quantile = (quantiles, probability) =>
  quantiles.find((each) => each.probability === probability);

/** The 90% interval of a count; the page always asks for the default quantiles. */
export const spread = ({ quantiles }) => ({
  lower: quantile(quantiles, 0.05).value,
  upper: quantile(quantiles, 0.95).value,
});

export function completionHeadline({ completion, remaining }) {
  const { median_on: day, probability_by_deadline: chance } = completion;
  if (remaining === 0) return `The target was reached by ${longDate(day)}`;
  const words = day ? `Most likely ${longDate(day)}` : "The target is unlikely ever to be reached";
  return chance === null ? words : `${words}; ${percent(chance)} chance of making the deadline`;
}

export function completionRange({ completion, remaining }) {
  const [first, last] = [0.05, 0.95].map((probability) => quantile(completion.quantiles, probability).date);
  if (remaining === 0 || !first) return "";
  return last
    ? `There is a 90% chance of reaching the target between ${longDate(first)} and ${longDate(last)}.`
    : `The target is unlikely to be reached before ${longDate(first)}, and may never be.`;
}

/** Why the date is not that of a straight line. */
export function trendWords({ trend, remaining }) {
  if (!trend || remaining === 0) return "";
  const {
    direction,
    recent_rate_per_month: recent,
    recent_days: days,
    median_if_rates_hold_on: held,
  } = trend;
  const sentences = [
    direction in TRENDS &&
      recent !== null &&
      `Rates ${TRENDS[direction]}: ${number(recent, 2)} patients per centre a month in the last ${days} days, ` +
        `against ${number(trend.overall_rate_per_month, 2)} overall.`,
    held && `If today's rates simply held, the date would be ${longDate(held)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
