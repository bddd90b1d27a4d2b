export { main } from './main';
export { runStartFile, startService } from './service';
