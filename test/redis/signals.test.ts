/** The feed reads again only after the call that a signal set off has been answered. Nothing may fall into that gap. */
import { openRedisStore } from 'flotilla/store';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { PREFIX, privateServer } from './server.js';

async function storeBehindProxy() {
  const { server, admin } = await privateServer();
  const proxy = await startProxy(server.port);
  const store = await openRedisStore(proxy.url, { timeout: 600_000 });
  onTestFinished(() => store.close());
  const heard: string[] = [];
  async function signal(type: string, expected = type) {
    await admin.xadd(`${PREFIX}signals`, '*', type, '');
    await expect.poll(() => heard).toContain(expected);
  }
  return { proxy, store, heard, signal };
}

test('signals keep coming while a call goes unanswered', async () => {
  const { proxy, store, heard, signal } = await storeBehindProxy();
  proxy.set('drop-replies');
  proxy.set('pass');
  await store.subscribe(({ type }) => heard.push(type));
  store.reads.now().catch(() => undefined);
  await signal('maintenance');
  await signal('schedules');
  expect(heard).toEqual(['maintenance', 'schedules']);
});

test('a connection that breaks just after a signal brings word to look again', async () => {
  const { proxy, store, heard, signal } = await storeBehindProxy();
  await store.subscribe(({ type }) => {
    heard.push(type);
    if (type !== 'maintenance') return;
    store.reads.now().catch(() => undefined);
    proxy.cut();
  });
  await signal('maintenance', 'resync');
  await signal('schedules');
});

test('a listener that throws costs the others no more than a look', async () => {
  const { store, heard, signal } = await storeBehindProxy();
  await store.subscribe(({ type }) => {
    if (type === 'maintenance') throw new Error('A fault in a listener');
  });
  await store.subscribe(({ type }) => heard.push(type));
  await signal('maintenance', 'resync');
  await signal('schedules');
});
