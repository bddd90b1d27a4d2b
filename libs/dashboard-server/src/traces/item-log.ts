import { messageOf } from '@seamline/core';
import { toPlainJson } from '@seamline/gateway';
import { longestValue } from '@seamline/simulator/controller';

const longestItem = 2000;

/** The first items of a stream, as text with a line for each. */
export class ItemLog {
  text = '';
  count = 0;
  hasBytes = false;

  get isFull(): boolean {
    return this.text.length >= longestValue;
  }

  add(item: unknown): void {
    this.count++;
    if (this.isFull) return;
    const isBytes = ArrayBuffer.isView(item) || item instanceof ArrayBuffer;
    this.hasBytes ||= isBytes;
    const json = isBytes ? `(${item.byteLength} bytes)` : jsonOf(item);
    // The copy lets go of the long text that a slice would keep alive.
    const line =
      json.length > longestItem ? structuredClone(`${json.slice(0, longestItem)}…`) : json;
    this.text += this.count > 1 ? `\n${line}` : line;
  }
}

/** Recording must never fail the stream itself. */
function jsonOf(item: unknown): string {
  try {
    return toPlainJson(item);
  } catch (error) {
    return `(${messageOf(error)})`;
  }
}
