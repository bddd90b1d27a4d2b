import http from 'node:http';
import https from 'node:https';

/** Where a host takes calls, under whatever path its address has. */
export const linkPath = '/_seamline/link';
/** On each answer of a host, which tells it from that of a proxy or of some other server. */
export const hostHeader = 'x-seamline-link';
/** The pipe is not known here. Behind a load balancer, another replica may hold it. */
export const misdirected = 421;

export interface Answer {
  status: number;
  body: Buffer;
}

// Taken now, so that a library that intercepts the app's requests does not get these.
const requests = { 'http:': http.request, 'https:': https.request };

/** One POST. It rejects unless a host has answered it. */
export function post(url: URL, options: https.RequestOptions, body?: Buffer): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const headers = {
      'content-type': 'application/octet-stream',
      'content-length': body?.length ?? 0,
    };
    const send = requests[url.protocol as keyof typeof requests];
    const request = send(url, { ...options, method: 'POST', headers }, (response) => {
      const status = response.statusCode!;
      const chunks: Buffer[] = [];
      response.on('data', (chunk: Buffer) => chunks.push(chunk));
      response.on('error', reject);
      response.on('end', () => {
        if (response.headers[hostHeader]) resolve({ status, body: Buffer.concat(chunks) });
        else reject(new Error(`status ${status} came from something that is no Seamline host`));
      });
    });
    request.on('error', reject).end(body);
  });
}
