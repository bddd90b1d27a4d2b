import type { FeatureFactory } from '../feature';

export const telemetryFeature: FeatureFactory = () => undefined;
