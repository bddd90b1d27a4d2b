import { BuildError, locator, problem, type Place } from '@seamline/config';
import protobuf, { type NamespaceBase, type Root, type Service } from 'protobufjs';
import { withoutComments, type ProtoSources } from './proto-sources';

interface ParsedProto {
  root: Root;
  /** Those of the first file. An imported file is there for its messages. */
  services: Service[];
}

function servicesIn(namespace: NamespaceBase): Service[] {
  return namespace.nestedArray.flatMap((each) => {
    if (each instanceof protobuf.Service) return [each];
    return each instanceof protobuf.Namespace ? servicesIn(each) : [];
  });
}

/** Where `pattern` is first met, or else the first file. */
export function placeIn(sources: ProtoSources, pattern: RegExp): Place {
  for (const { file, text } of sources) {
    const at = withoutComments(text).search(pattern);
    if (at >= 0) return { file, ...locator(text)(at) };
  }
  return { file: sources[0]!.file };
}

export function parseProto(sources: ProtoSources): ParsedProto {
  const root = new protobuf.Root();
  const fix = 'Correct the .proto file.';
  const builtIn = new Set<string>();
  let services: Service[] | undefined;
  for (const { file, text } of sources) {
    try {
      const { imports = [], weakImports = [] } = protobuf.parse(text, root, { keepCase: true });
      for (const name of [...imports, ...weakImports]) builtIn.add(name);
    } catch (error) {
      const [, cause, line] = /^([^]*?)(?: \(line (\d+)\))?$/.exec((error as Error).message)!;
      const place = { file, line: line === undefined ? undefined : Number(line) };
      throw new BuildError([problem(place, `This is not valid protobuf: ${cause}.`, fix)]);
    }
    services ??= servicesIn(root);
  }
  try {
    for (const name of builtIn) {
      const json = name.startsWith('google/protobuf/') && protobuf.common.get(name);
      if (json && json.nested) root.addJSON(json.nested);
    }
    root.resolveAll();
  } catch (error) {
    const { message } = error as Error;
    const [, quoted, last] = /'([\w.]+)'|: ([\w.]+)$/.exec(message) ?? [];
    const name = quoted ?? last ?? '';
    const place = placeIn(sources, new RegExp(`\\b${name}\\b`));
    throw new BuildError([problem(place, `This is not valid protobuf: ${message}.`, fix)]);
  }
  return { root, services: services ?? [] };
}
