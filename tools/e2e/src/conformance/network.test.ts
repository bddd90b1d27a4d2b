import { start } from 'seamline/node';
import { hasNats } from '../network/nats-server';
import { conformance } from './suite';

conformance('http', (app) => start({ app, transport: 'http' }));
if (hasNats) conformance('nats', (app) => start({ app, transport: 'nats' }));
