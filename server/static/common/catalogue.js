// The list of networks, read again and again, which is how changes made elsewhere appear.

import { call } from "./api.js";
import { signOut, token } from "./session.js";
import { redraw } from "./view.js";

const POLL_MS = 2000;

/**
 * `networks` and `caller`, who holds the token, are null until the first answer.
 * Lists that follow the service poll on `tick`.
 */
export const catalogue = { networks: null, caller: null, error: null, tick: 0 };
let timer, newest, known;

async function read() {
  const [secret, options] = [token(), { signal: AbortSignal.timeout(20000) }];
  if (known?.secret !== secret)
    known = { secret, caller: await call("GET", "page/caller", options) };
  const { items } = await call("GET", "v1/networks", options);
  return { networks: items, caller: known.caller, error: null };
}

export async function refresh() {
  clearTimeout(timer);
  const mine = (newest = Symbol());
  if (!token()) catalogue.networks = catalogue.caller = null;
  else if (!document.hidden) {
    const outcome = await read().catch((error) => ({ error }));
    if (mine !== newest) return;
    if (outcome.error?.status === 401) signOut();
    Object.assign(catalogue, outcome, { tick: catalogue.tick + 1 });
  }
  timer = setTimeout(refresh, POLL_MS);
  redraw();
}

document.addEventListener("visibilitychange", refresh);
