import type { FeatureFactory } from '../feature';

export const contractsFeature: FeatureFactory = () => undefined;
