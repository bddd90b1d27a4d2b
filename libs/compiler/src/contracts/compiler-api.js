import { createRequire } from 'node:module';

// An `import` would first scan all 9 MB of it for named exports, which triples the time to load.
export default createRequire(import.meta.url)('typescript');
