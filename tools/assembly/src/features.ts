import type { FeatureFactory } from './feature';
import { contractsFeature } from './features/contracts';
import { mocksFeature } from './features/mocks';
import { protocolsFeature } from './features/protocols';
import { telemetryFeature } from './features/telemetry';

/** The features that every running app is offered. */
export const standardFeatures: readonly FeatureFactory[] = [
  contractsFeature,
  protocolsFeature,
  telemetryFeature,
  mocksFeature,
];
