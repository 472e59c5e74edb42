// Calls to the HTTP API. Paths are relative, so the page also works under a proxy's prefix.

import { token } from "./session.js";

const PATIENCE_MS = 8000;
// The Date header has whole seconds and may be a second old, so a smaller difference is noise.
const CLOCK_NOISE_MS = 3000;
let clockLeadMs = 0;

export class ApiError extends Error {
  /** `status` is 0 when nothing answered. */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** The service's time, since the browser's clock may be wrong. */
export const now = () => Date.now() + clockLeadMs;

export const sitePath = (id) => `v1/sites/${encodeURIComponent(id)}`;
export const get = (path) => call("GET", path);
export const post = (path) => call("POST", path);

async function call(method, path) {
  if (!/^[!-~]+$/.test(token() ?? "")) throw new ApiError(401, "That is not a token.");
  let reply, body;
  try {
    const headers = { Authorization: `Bearer ${token()}` };
    reply = await fetch(path, { method, headers, cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
    body = await reply.json();
  } catch {
    throw new ApiError(0, "Nothing answers at its address.");
  }
  if (!reply.ok) throw new ApiError(reply.status, body?.detail ?? `It answers with status ${reply.status}.`);
  const leadMs = Date.parse(reply.headers.get("date")) - Date.now();
  clockLeadMs = Math.abs(leadMs) > CLOCK_NOISE_MS ? leadMs : 0;
  return body;
}
