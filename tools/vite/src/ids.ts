/** A facade over some exports of a source file, or the piece of it that declares one name. */
export type View = { take: string[] } | { piece: string };

export function idOf(file: string, view: View): string {
  const query =
    'take' in view
      ? `seamline-take=${[...new Set(view.take)].sort().map(encodeURIComponent).join('+')}`
      : `seamline-piece=${encodeURIComponent(view.piece)}`;
  return `${file.replaceAll('\\', '/')}?${query}`;
}

export function parseId(id: string): { file: string; query: string; view?: View } {
  const [file = '', query = ''] = id.split('?');
  const params = new URLSearchParams(query);
  const [take, piece] = [params.get('seamline-take'), params.get('seamline-piece')];
  if (take !== null) return { file, query, view: { take: take.split(' ').filter(Boolean) } };
  return { file, query, view: piece === null ? undefined : { piece } };
}
