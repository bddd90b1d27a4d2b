import type { Build } from '@seamline/compiler';
import { argumentNames } from '@seamline/gateway';
import { labelOf } from '@seamline/runtime';
import { curlExample } from './curl-example';

/** What `serve` prints when the app is ready. */
export function banner(build: Build, transport: string, url: string): string {
  const { app, linked } = build;
  const procedures = linked.procedures.map(({ procedure }) => procedure);
  const lines = app.manifests.flatMap(({ name }) => [
    `  ${name}`,
    ...procedures
      .filter(({ segments }) => segments.includes(name))
      .map((each) => {
        const names = each.parameters ? argumentNames(each.parameters).join(', ') : '…';
        return `    ${each.access.padEnd(10)}${labelOf(each)}(${names})`;
      }),
  ]);

  const count = (number: number, noun: string): string =>
    `${number} ${noun}${number === 1 ? '' : 's'}`;
  const hosts = app.hosts.reduce((sum, { replicas }) => sum + replicas, 0);
  const where = transport === 'inline' ? 'this thread' : count(hosts, 'worker thread');
  const example = curlExample(build, url);
  return [
    '',
    `Seamline runs ${count(app.manifests.length, 'segment')} in ${where}.`,
    '',
    ...lines,
    '',
    `Ready on ${url}`,
    ...(example ? ['', 'Try it:', `  ${example}`] : []),
    '',
  ].join('\n');
}
