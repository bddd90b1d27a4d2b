import type { FeatureFactory } from '../feature';

export const mocksFeature: FeatureFactory = () => undefined;
