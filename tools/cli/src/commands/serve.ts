import { buildApp, runApp } from '@seamline/assembly';
import { renderDiagnostic, transports } from '@seamline/config';
import { banner } from '../banner';
import { toChoice, toPort, type Command } from '../command';
import { stopSignal } from '../signals';

export const command: Command = {
  usage: '[app]',
  most: 1,
  flags: {
    port: { value: 'N', help: "The gateway's port; 0 picks a free one (default: PORT, or 3000)" },
    host: { value: 'ADDRESS', help: 'The address to listen on (default: 127.0.0.1)' },
    transport: { value: 'NAME', help: `One of ${transports.join(', ')} (default: threads)` },
  },
  async run({ positionals: [folder = '.'], flags }) {
    const [portFlag] = flags.get('port')?.map((text) => toPort(text, '--port')) ?? [];
    const [chosen] =
      flags.get('transport')?.map((text) => toChoice(text, '--transport', transports)) ?? [];

    const build = await buildApp(folder);
    for (const warning of build.warnings) console.error(renderDiagnostic(warning));
    const { app } = build;
    const port =
      portFlag ?? app.port ?? toPort(process.env['PORT'] || app.env['PORT'] || '3000', 'PORT');
    const transport = chosen ?? app.transport;
    const running = await runApp(build, {
      transport,
      port,
      host: flags.get('host')?.[0],
      development: true,
    });

    const stopped = stopSignal();
    console.log(banner(build, transport, running.url!));
    await stopped;
    await running.close();
    return 0;
  },
};
