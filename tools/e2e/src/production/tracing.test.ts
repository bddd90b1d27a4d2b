import { test } from 'vitest';
import { expectTracesOver } from './traced-app';

test.each(['threads', 'http'])('one trace follows a request over %s', expectTracesOver);
