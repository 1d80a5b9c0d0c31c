import t from 'tap';
import { relocate } from '#dist/http/proxy/location.js';

const route = { sent: '/api/a?q', stripped: '/a?q', host: 'app:3000', basePath: '' };

t.test("redirects into the upstream's own paths get the prefix back", async (t) => {
  for (const [location, changes, expected] of [
    ['/b?c#d', {}, '/api/b?c#d'],
    ['http://APP:3000/b', {}, '/api/b'],
    ['https://app:3000/b', { preserveHost: true }, 'https://app:3000/api/b'],
    ['//app:3000', {}, '/api'],
    ['/v2/b', { basePath: '/v2' }, '/api/b'],
    ['/b', { sent: '/api', stripped: '/' }, '/api/b'],
    ['/b', { sent: '/api/', stripped: '/' }, '/api/b'],
  ]) {
    t.equal(relocate(location, { ...route, ...changes }), expected);
  }
});

t.test('other redirects stay as they are', async (t) => {
  for (const [location, changes] of [
    ['b/c'],
    ['https://idp.test/b'],
    ['//idp.test/b'],
    ['http://app:30001/b'],
    ['/v22/b', { basePath: '/v2' }],
    ['/b', { sent: '/a?q' }],
    ['/b', { sent: '//api/a?q' }],
  ]) {
    t.equal(relocate(location, { ...route, ...changes }), location);
  }
});
