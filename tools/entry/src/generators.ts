export { segmentGenerator } from '@seamline/nx';
