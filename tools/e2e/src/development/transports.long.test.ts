import { describe } from 'vitest';
import { networks } from '../network/nats-server';
import { reloadCases } from './reload-cases';
import { supervisionCases } from './supervision-cases';

describe.each(['inline', ...networks])('on %s', (transport) => {
  reloadCases(transport);
  supervisionCases(transport);
});
