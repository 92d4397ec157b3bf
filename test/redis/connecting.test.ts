import { inspect } from 'node:util';
import type { Fleet } from 'flotilla';
import { openRedisStore } from 'flotilla/store';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../support/certificate.js';
import { echo, faultOf, other, task } from '../support/fleet.js';
import { startProxy } from '../support/proxy.js';
import { PREFIX, privateServer } from './server.js';

async function expectToWork(fleet: Fleet) {
  const result = (await fleet.enqueue(task, 'hello')).result();
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await result).toBe('hello');
}

async function expectRefusal(call: () => unknown, message: RegExp, code = 'STORE_UNAVAILABLE') {
  const error = await faultOf(call);
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
}

test('a password works, and a wrong or missing one is named as the cause', async () => {
  const { open, urlAs } = await privateServer(['--requirepass', 'hunter2@/%']);
  await expectToWork(await open(urlAs(':hunter2%40%2F%25')));
  await expectRefusal(() => open(urlAs(':hunter2-wrong')), /refused the user name or password/);
  await expectRefusal(() => open(), /needs a password/);
});

test('an ACL user needs only its own keys and no dangerous command, so no KEYS, SCAN, CONFIG or INFO', async () => {
  const { open, urlAs, admin, logs } = await privateServer();
  await admin.acl('SETUSER', 'app', 'on', '>hunter2', '~flotilla:*', '+@all', '-@dangerous', '-scan');
  const fleet = await open(urlAs('app:hunter2'));
  await fleet.schedules.set('s', { job: other.with(), every: '1h' });
  const batch = await fleet.batch([task.with(), other.with()], { onFinish: task.with() });
  await expectToWork(fleet);
  await fleet.batches.cancel(batch.id);
  await fleet.jobs.retryMany({ name: 'other' });
  await Promise.all([fleet.jobs, fleet.batches, fleet.queues, fleet.workers, fleet.schedules].map((it) => it.list()));
  expect(await fleet.jobs.purge({ olderThan: 0 })).toBe(1);
  const denied = (await admin.acl('LOG')).map((entry) => entry[entry.indexOf('object') + 1]);
  expect(denied).toEqual(['info']);
  expect(logs).toEqual([]);
});

test('an ACL user that lacks a permission is told so, with no payload', async () => {
  const { open, urlAs, admin } = await privateServer();
  await admin.acl('SETUSER', 'app', 'on', '>hunter2', '~elsewhere:*', '+@all');
  await expectRefusal(() => open(urlAs('app:hunter2')), /permissions/);
  await admin.acl('SETUSER', 'app', '~*');
  const fleet = await open(urlAs('app:hunter2'));
  await admin.acl('SETUSER', 'app', '-@scripting');
  await expectRefusal(() => fleet.enqueue(task, 'hunter2'), /permissions.*Nothing was stored/);
});

test('TLS works with a trusted certificate, and with no other', async () => {
  const { cert, key, files } = makeCertificate();
  const { open, server } = await privateServer((port) => ['--port', '0', '--tls-port', `${port}`, ...files]);
  const url = `rediss://127.0.0.1:${server.port}`;
  await expectToWork(await open(`${url}?ca=${cert}&cert=${cert}&key=${key}`));
  await expectRefusal(() => open(url), /self.signed certificate/);
  await expectRefusal(() => open(`${url}?ca=${cert}&cert=${cert}&key=${key}&servername=wrong.test`), /does not match/);
  await expectRefusal(() => open(server.url, { timeout: '1s' }), /Redis at 127/);
});

test('databases and namespaces keep fleets apart, and a database out of range is refused', async () => {
  const { open, server, admin } = await privateServer();
  await expectToWork(await open(`${server.url}/3`));
  expect(await (await open(`${server.url}/3`, { namespace: 'default:0}:{*' })).jobs.count()).toBe(0);
  await expectRefusal(() => open(`${server.url}/16`), /DB index is out of range/);
  expect(await admin.dbsize()).toBe(0);
});

test('a server that is down or silent is refused at connect', async () => {
  const { open, server, urlAs } = await privateServer();
  const proxy = await startProxy(server.port);
  proxy.set('silent');
  await expectRefusal(() => open(proxy.url.replace('//', '//:hunter2@'), { timeout: 100 }), /100 ms|ETIMEDOUT/);
  await server.kill();
  await expectRefusal(() => open(urlAs(':hunter2')), /cannot be reached.*ECONNREFUSED/);
});

test('a user’s client lends its settings and database, and is left open and unchanged', async () => {
  const { open, server } = await privateServer();
  const client = new Redis(server.url, { keyPrefix: 'app:', stringNumbers: true });
  onTestFinished(() => client.disconnect());
  await client.select(2);
  const snapshot = () => [inspect(client.options), client.eventNames(), Object.keys(client), client.status];
  const before = snapshot();
  const fleet = await open(client);
  await expectToWork(fleet);
  await fleet.close();
  expect(snapshot()).toEqual(before);
  expect(await client.hlen(`${PREFIX}jobs`)).toBe('1');
});

test('a newer format is refused, at connect and from then on', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await admin.hset(`${PREFIX}meta`, 'format', 2);
  for (const call of [() => open(), () => fleet.enqueue(task), () => fleet.worker({ handlers: [echo] }).start()]) {
    await expectRefusal(call, /format 2.*Upgrade Flotilla/, 'INCOMPATIBLE_STORE');
  }
  expect(await admin.dbsize()).toBe(1);
});

test('connect logs one warning of an eviction policy, with CONFIG disabled', async () => {
  const { open, logs } = await privateServer(['--maxmemory-policy', 'allkeys-lru', '--rename-command', 'CONFIG', '']);
  await expectToWork(await open());
  expect(logs).toMatchObject([{ level: 'warn', msg: expect.stringContaining('Set it to noeviction') }]);
});

test("a caller's reconnectOnError cannot make ioredis send a script again", async () => {
  const { server, admin } = await privateServer();
  const store = await openRedisStore(new Redis(server.url, { lazyConnect: true, reconnectOnError: () => 2 }));
  onTestFinished(() => store.close());
  await store.maintain({});
  await admin.script('FLUSH');
  expect(await store.maintain({})).toEqual({ more: false, recovered: 0 });
});
