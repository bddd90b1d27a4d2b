import { start } from '../../../dist/node.js';

await start({ app: process.argv[2], port: Number(process.argv[3]) });
