// Calls the Enrolcast service that this file came from.

export const VEGA_LITE = "application/vnd.vegalite+json";

// Relative, so that the service can sit under any path.
const ROOT = new URL("..", import.meta.url);

/** A refusal: `errors` lists the fields at fault, each as {pointer, detail}; an import's may have `questions`. */
export class Problem extends Error {
  constructor(message, status = 0, errors = [], questions = []) {
    super(message);
    Object.assign(this, { status, errors, questions });
  }
}

/** `fetch`, except that a refusal is thrown as a Problem. */
export async function fetchResult(url, options = {}) {
  const response = await fetch(url, options).catch((error) => {
    throw options.signal?.aborted
      ? error
      : new Problem("The service did not answer. Check that it is running.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(
    problem.detail ?? `The service answered ${response.status}.`,
    response.status,
    problem.errors,
    problem.questions,
  );
}

/** Posts `body`, which is a form or becomes JSON; with no body, it gets. */
export function send(
  route,
  body,
  { method = body ? "POST" : "GET", accept = "application/json", view, key, signal } = {},
) {
  const url = new URL(`.${route}`, ROOT);
  if (view) url.searchParams.set("view", view);
  const isJson = body && !(body instanceof FormData);
  const headers = { Accept: accept };
  if (isJson) headers["Content-Type"] = "application/json";
  if (key) headers.Authorization = `Bearer ${key}`;
  return fetchResult(url, { method, headers, body: isJson ? JSON.stringify(body) : body, signal });
}
