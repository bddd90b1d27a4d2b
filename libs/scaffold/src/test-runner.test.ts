import { makeFolder } from '@seamline/fixtures';
import { expect, test } from 'vitest';
import { DiskFiles } from './disk-files';
import { jestProject } from './test-runner';

const withTsJest = { 'package.json': { devDependencies: { jest: '30', 'ts-jest': '29' } } };

function written(files: object) {
  const tree = new DiskFiles(makeFolder({ ...withTsJest, ...files }));
  const all = [...jestProject(tree, 'orders', 'segments')];
  return Object.fromEntries(all.map(([path, text]) => [path.split('/').at(-1), text]));
}

test("under Nx's preset, ts-jest gets its options by a path", () => {
  const files = written({
    'jest.preset.js': '',
    'jest.config.js': '',
    'tsconfig.base.json': {},
    'nx.json': { plugins: ['@nx/jest/plugin'] },
  });
  expect(files['jest.config.cjs']).toContain("preset: '../../jest.preset.js'");
  expect(files['jest.config.cjs']).toContain("{ tsconfig: '<rootDir>/tsconfig.spec.json' }");
  expect(JSON.parse(files['tsconfig.spec.json']).extends).toBe('../../tsconfig.base.json');
  expect(JSON.parse(files['project.json'])).toEqual({ name: 'segment-orders' });
});

test('where only packages have a config, the segment gets one and a target', () => {
  const files = written({ 'packages/pricing/jest.config.js': '', 'nx.json': {} });
  expect(files['jest.config.cjs']).not.toContain('preset');
  expect(JSON.parse(files['project.json']).targets.test.command).toBe('jest');
});

test.for([
  { 'jest.config.ts': '' },
  { 'package.json': { ...withTsJest['package.json'], jest: {} } },
  { 'jest.preset.js': '', 'segments/jest.config.js': '' },
])('a segment that is covered gets no config: %j', (files) => {
  expect(written(files)).toEqual({});
});
