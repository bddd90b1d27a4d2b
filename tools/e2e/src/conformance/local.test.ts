import { start } from 'seamline/node';
import { conformance } from './suite';

conformance('inline', (app) => start({ app, transport: 'inline' }));
conformance('threads', (app) => start({ app, transport: 'threads' }));
