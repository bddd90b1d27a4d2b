/** What `side()` in processes.js was given. */
export const options = JSON.parse(process.argv[2] ?? '{}');

/** Reports ready, and then answers each request for a sample. */
export function serveSamples(take) {
  process.on('message', async () => process.send(await take()));
  process.on('disconnect', () => process.exit());
  process.send('ready');
}
