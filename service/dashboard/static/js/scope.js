// What the token may do, so that pages offer only that. The service is what enforces it.

import { get, remembered } from "./api.js";
import { token } from "./session.js";

const scopeOf = remembered(Infinity, async () => {
  try {
    return (await get("v1/fleet")).token;
  } catch (error) {
    if (error.status === 403) return { role: "site", tag: null };
    throw error;
  }
});

/** Gives `{role, tag}`. */
export const scope = () => scopeOf(token());
