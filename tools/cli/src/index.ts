export { main } from './main';
export { runStartFile, startService } from './service';
export { servedAddress, urlOf } from './serve/address-file';
