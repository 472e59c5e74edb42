// What is shown lives in the fragment: `#/?search=…&health=…&page=…` or `#/sites/ID?plan=…`.

export function currentRoute() {
  const [, path, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const siteId = path.match(/^\/sites\/([^/]+)/)?.[1] ?? null;
  return { siteId, options: Object.fromEntries(new URLSearchParams(query)) };
}

export const fleetLink = (options = {}) => `#/${queryOf(options)}`;
export const siteLink = (id, options = {}) => `#/sites/${id}${queryOf(options)}`;

/** `?a=1`, without the options that are empty. */
export function queryOf(options) {
  const query = String(new URLSearchParams(Object.entries(options).filter(([, value]) => value)));
  return query && `?${query}`;
}
