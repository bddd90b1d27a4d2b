export { runStartFile, startService } from '@seamline/cli';
