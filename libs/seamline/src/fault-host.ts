export { faultExtension as default } from '@seamline/simulator/extension';
