import { oneOf } from '../shapes';

export const transports = ['threads', 'inline'] as const;

/** The keys of `seamline.json` about how hosts reach each other. */
export const networkKeys = {
  transport: oneOf(transports),
};
