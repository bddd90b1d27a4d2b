export { segmentGenerator } from './segment-generator';
