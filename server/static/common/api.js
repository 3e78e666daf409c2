// Requests to the service. Paths are relative, so the page works behind a proxy's prefix.

import { token } from "./session.js";

/** A refusal, with its problem document. Status 0 means that nothing answered. */
export class Refusal extends Error {
  constructor(message, status, problem = {}) {
    super(message);
    this.status = status;
    this.problem = problem;
    this.passing = status === 0 || status >= 502;
  }
}

/** A template tag that makes each value one segment of a path. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** The browser would drop such a segment, and the request would then be for something else. */
export const hasDotSegment = (url) => /(^|\/)\.\.?(\/|$)/.test(url.split("?")[0]);

/** A list repeats its key, and an empty value is left out. */
export function queryString(query) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter(Boolean)
      .map((value) => [name, value]),
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

/** A request that is sent again with the same `key` is carried out only once. */
export async function send(method, url, { body, signal, key } = {}) {
  if (/[^ -~]/.test(token())) throw new Refusal("That is not a token.", 401);
  if (hasDotSegment(url)) throw new Refusal('"." and ".." cannot stand for a name here.', 400);
  const headers = { Authorization: `Bearer ${token()}` };
  if (key) headers["Idempotency-Key"] = key;
  if (body)
    headers["Content-Type"] = `application/${body instanceof Blob ? "octet-stream" : "json"}`;
  const content = body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(url, { method, headers, body: content, signal }).catch(() => {
    throw new Refusal("The service cannot be reached.", 0);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new Refusal(detail, response.status, problem);
}

export const call = async (...request) => (await send(...request)).json();
