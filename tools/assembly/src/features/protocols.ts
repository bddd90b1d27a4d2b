import type { FeatureFactory } from '../feature';

export const protocolsFeature: FeatureFactory = () => undefined;
