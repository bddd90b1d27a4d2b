/** The keys of `seamline.json` about how hosts are supervised. */
export const developmentKeys = {};
