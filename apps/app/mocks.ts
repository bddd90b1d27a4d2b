import { http } from 'msw';
import { createCardProvider } from './card-provider';

const provider = createCardProvider();

export default [http.all('https://cards.test/charges/:key?', ({ request }) => provider(request))];
