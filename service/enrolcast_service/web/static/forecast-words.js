// A completion date in words.

import { longDate, percent } from "./words.js";

export const quantile = (quantiles, probability) => quantiles.find((each) => each.probability === probability);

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
