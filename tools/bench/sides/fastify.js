import fastify from 'fastify';

const number = { type: 'number' };
const body = {
  type: 'object',
  required: ['a', 'b'],
  additionalProperties: false,
  properties: { a: number, b: number },
};
await fastify()
  .post('/rpc/add', { schema: { body } }, async (request) => request.body.a + request.body.b)
  .listen({ host: '127.0.0.1', port: Number(process.argv[2]) });
