// Where the gateway lies on its host.

/** Such as "/backoffice", or empty. This code is served from four folders below it. */
export const BASE = new URL("../../../..", import.meta.url).pathname.slice(0, -1);

/** Two gateways on one host must not read each other's tokens. @param {string} name */
export const storageKey = (name) => `gateway.${name}${BASE}`;
