#!/usr/bin/env node
import { main } from '@seamline/cli';

await main(process.argv.slice(2));
