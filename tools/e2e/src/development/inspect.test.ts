import { EventEmitter, once } from 'node:events';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { serveFiles, source } from './served';

/** A debugger's end of the protocol. As in an editor, it follows worker threads as they start. */
async function attach(url: string) {
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const events = new EventEmitter();
  let lastId = 0;

  async function send(method: string, params: object = {}, sessionId?: string) {
    const id = ++lastId;
    const message = JSON.stringify({ id, method, params });
    const answer = once(events, `answer ${id}`);
    if (sessionId) void send('NodeWorker.sendMessageToWorker', { sessionId, message });
    else socket.send(message);
    return (await answer)[0];
  }
  function receive(text: string, sessionId?: string) {
    const { id, method, params, result } = JSON.parse(text);
    if (method === 'NodeWorker.receivedMessageFromWorker')
      receive(params.message, params.sessionId);
    else if (id) events.emit(`answer ${id}`, result);
    else events.emit(method, params, sessionId);
  }
  socket.on('message', (data) => receive(String(data)));
  events.on('NodeWorker.attachedToWorker', ({ sessionId }) =>
    send('Debugger.enable', {}, sessionId),
  );
  await once(socket, 'open');
  return { send, events };
}

const code = (factor: number) => `interface Gone {
  soThatLinesMove: true;
}
export async function scale(value: string): Promise<number> {
  const scaled: number = Number(value) * ${factor};
  return scaled;
}`;

test.each([[[]], [['--transport', 'threads']]])(
  'with %j a breakpoint holds on its TypeScript line, past every deadline and after a reload',
  async (args) => {
    const app = await serveFiles(
      {
        'seamline.json': { deadline: 50, blockedAfter: 100 },
        'segments/a.json': { './a/main': { scale: { access: 'public', timeout: 50 } } },
        [source('a')]: code(2),
      },
      ['--inspect-port', '0', ...args],
    );
    const { send, events } = await attach((await app.waitFor(/ws:\/\/\S+/))[0]);
    events.on(
      'Debugger.scriptParsed',
      async ({ url, sourceMapURL, scriptId, endLine }, session) => {
        if (!url.endsWith('.local.js')) return;
        const map = new SourceMap(JSON.parse(atob(sourceMapURL.split(',')[1])));
        const original = fileURLToPath(new URL(map.payload.sources[0]!, url));
        const lineNumber = [...Array(endLine).keys()].find(
          (line) => (map.findEntry(line, 2) as { originalLine?: number }).originalLine === 5,
        );
        await send('Debugger.setBreakpoint', { location: { scriptId, lineNumber } }, session);
        events.emit('set', original);
      },
    );

    async function scaledAtBreakpoint() {
      const paused = once(events, 'Debugger.paused');
      const answer = app.get('a/scale?value=7');
      const [{ callFrames }, session] = await paused;
      const reading = { callFrameId: callFrames[0].callFrameId, expression: 'scaled' };
      const { result } = await send('Debugger.evaluateOnCallFrame', reading, session);
      // The stop has to outlast the deadline.
      await new Promise((resolve) => setTimeout(resolve, 250));
      await send('Debugger.resume', {}, session);
      return [result.value, await answer];
    }

    const set = once(events, 'set');
    await send('Debugger.enable');
    await send('NodeWorker.enable', { waitForDebuggerOnStart: false });
    expect(await set).toEqual([join(app.folder, source('a'))]);
    expect(await scaledAtBreakpoint()).toEqual([14, '14']);

    await Promise.all([once(events, 'set'), app.save({ [source('a')]: code(3) })]);
    expect(await scaledAtBreakpoint()).toEqual([21, '21']);
    expect(app.seen.output).not.toContain('blocked');
    expect(await app.stop()).toBe(0);
  },
);
