// A completion date in words.

import { longDate, number, percent, shortDate } from "./words.js";

const TRENDS = { steady: "show no clear trend", slowing: "have been slowing", rising: "have been rising" };

export const quantile = (quantiles, probability) =>
  quantiles.find((each) => each.probability === probability);

/** The 90% interval of a count; the page always asks for the default quantiles. */
export const spread = ({ quantiles }) => ({
  lower: quantile(quantiles, 0.05).value,
  upper: quantile(quantiles, 0.95).value,
});

export const hasWarning = (warnings, code) => warnings.some((warning) => warning.code === code);

/** "0%" only where caps and closings, or the calendar, make it so. */
export function chanceWords(chance, warnings) {
  const ruledOut = ["target_unreachable", "deadline_passed"].some((code) => hasWarning(warnings, code));
  return chance === 0 && ruledOut ? "0%" : percent(chance);
}

export function completionHeadline({ completion, remaining, warnings }) {
  const { median_on: day, probability_by_deadline: chance } = completion;
  if (remaining === 0) return `The target was reached by ${longDate(day)}`;
  if (hasWarning(warnings, "target_unreachable"))
    return "The target cannot be reached: caps and closings rule it out";
  const words = day ? `Most likely ${longDate(day)}` : "At this pace the target is out of sight";
  if (chance === null) return words;
  if (hasWarning(warnings, "deadline_passed")) return `${words}; the deadline has passed`;
  return `${words}; ${percent(chance)} chance of making the deadline`;
}

const ends = ({ quantiles }) => [0.05, 0.95].map((probability) => quantile(quantiles, probability).date);

export function completionRange({ completion, remaining }) {
  const [first, last] = ends(completion);
  if (remaining === 0 || !first) return "";
  return last
    ? `There is a 90% chance of reaching the target between ${longDate(first)} and ${longDate(last)}.`
    : `The target is unlikely to be reached before ${longDate(first)}, and no latest date can be given.`;
}

/** The 90% interval of a date, for a table. */
export function shortRange(completion) {
  const [first, last] = ends(completion);
  if (!first || first === last) return "";
  return last ? `${shortDate(first)} to ${shortDate(last)}` : `${shortDate(first)} or later`;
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
    direction === "rising" &&
      trend.change_in_a_year < 1 &&
      "In other trials a rise did not last, so some fading is still expected.",
    held && `If today's rates simply held, the date would be ${longDate(held)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
