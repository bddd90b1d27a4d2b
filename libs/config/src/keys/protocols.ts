/** The keys of `seamline.json` about what the gateway speaks. */
export const protocolKeys = {};
