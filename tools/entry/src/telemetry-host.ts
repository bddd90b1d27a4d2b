export { telemetryExtension as default } from '@seamline/assembly';
