import type {
  FaultController,
  FaultExtensionOptions,
  Resolve,
} from '@seamline/simulator/controller';
import type { Feature, FeatureFactory, FeatureSetting } from '../feature';
import { withPeers } from '../setup-error';

let resolve: Resolve | undefined;

/** Loads msw. After the first load it returns synchronously. */
export function loadMsw(): Resolve | Promise<Resolve> {
  return (
    resolve ??
    withPeers('Mocking', 'msw', () => import('msw')).then((msw) => (resolve = msw.getResponse))
  );
}

interface FaultFeature extends Feature {
  controller: FaultController;
}

/** Puts mocks, faults and a record of calls into every host. */
export async function faultFeature(
  { app, log }: Pick<FeatureSetting, 'app' | 'log'>,
  options: FaultExtensionOptions,
): Promise<FaultFeature> {
  const { MockServer, FaultController } = await import('@seamline/simulator/controller');
  const controller = new FaultController(new MockServer(loadMsw, log), app.mocks !== undefined);
  return {
    controller,
    extensions: [{ url: new URL('./fault-host.js', import.meta.url).href, options }],
    onLaunch: (supervised) => controller.attach(supervised),
    onPipeline: () => controller.mocksLoaded,
  };
}

/** Mocks answer only in development. */
export const mocksFeature: FeatureFactory = (setting) =>
  setting.development && setting.app.mocks ? faultFeature(setting, { isStrict: false }) : undefined;
