// Requests to the server. Paths are relative, so that the page also works behind a proxy's prefix.

import { askForToken, currentToken } from "./token.js";

export class Refusal extends Error {
  /** `status` is 0 when there was no answer; `problems` lists {field, message}. */
  constructor(message, status, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems.length ? problems : [{ field: "", message }];
  }

  get mayPass() {
    return this.status === 0 || this.status >= 502;
  }
}

function lost(error) {
  throw error.name === "AbortError" ? error : new Refusal("The server cannot be reached.", 0);
}

export async function request(path, { headers = {}, ...options } = {}) {
  const token = currentToken();
  const response = await fetch(path, { ...options, headers: token ? { ...headers, Authorization: `Bearer ${token}` } : headers }).catch(lost);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The server answered ${response.status}.`;
  if (response.status === 401 && token === currentToken()) askForToken(token ? message : "");
  throw new Refusal(message, response.status, problem.errors ?? []);
}

export const get = async (path, signal) => (await request(path, { signal })).json().catch(lost);

export const download = async (path) => (await request(path)).blob().catch(lost);

export async function post(path, body) {
  const isRaw = typeof body === "string" || body instanceof Blob;
  return (await request(path, { method: "POST", body: isRaw ? body : JSON.stringify(body) })).json().catch(lost);
}

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;

export const isActive = (job) => job.status === "queued" || job.status === "running";
