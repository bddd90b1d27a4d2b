import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { makeFolder } from '../fixtures';

/** The files of a self-signed certificate for this machine. */
export function certificate() {
  const folder = makeFolder({});
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost';
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  execFileSync('openssl', [...request.split(' '), ...names, '-out', certFile, '-keyout', keyFile], {
    stdio: 'ignore',
  });
  return { certFile, keyFile };
}
