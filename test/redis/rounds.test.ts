/** What a round on Redis leaves for later, and who hears of it. */
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { defineJob } from '../../src/index.js';
import { openRedisStore } from '../../src/store/redis/redis-store.js';
import { echo, range, task } from '../support/fleet.js';
import { PREFIX, privateServer } from './server.js';

const CLAIM_ONE = { workerId: 'w', channel: 0, round: 1, progress: [], settlements: [], claim: 1 };

async function storeWithWorker(admin: Redis) {
  const store = await openRedisStore(`redis://127.0.0.1:${admin.options.port}`);
  onTestFinished(() => store.close());
  const handles = [{ name: 'task', version: 1, concurrencyByKey: false, rateByKey: false }];
  await store.heartbeat({ id: 'w', lease: 60_000, handles, queues: null, info: '{}' }, []);
  return store;
}

test('counts and lists answer while Redis refuses writes, and catch up when it takes them or is only full', async () => {
  const { open, admin } = await privateServer();
  const store = await storeWithWorker(admin);
  const fleet = await open();
  await fleet.enqueue(task);
  await store.exchange(CLAIM_ONE);

  await admin.config('SET', 'min-replicas-to-write', '1');
  expect(await fleet.stats()).toMatchObject({ pending: 1, running: 0 });
  expect((await fleet.jobs.list()).items).toMatchObject([{ status: 'running' }]);
  expect(await store.reads.workers()).toHaveLength(1);
  await admin.config('SET', 'min-replicas-to-write', '0', 'maxmemory', '1');
  expect(await fleet.stats()).toMatchObject({ pending: 0, running: 1 });
  await admin.config('SET', 'maxmemory', '0');
});

test('a reply that comes after the store has closed starts nothing', async () => {
  const { open, admin } = await privateServer();
  const store = await storeWithWorker(admin);
  await (await open()).enqueue(task, 'x'.repeat(10_000));
  const round = store.exchange(CLAIM_ONE);
  await store.close();
  await expect(round).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
  // The runner fails on the unhandled rejection that fetching the large payload would now bring.
  await expect.poll(async () => (await admin.client('LIST')).split('\n').length).toBe(3);
});

test('a slot that is freed and taken again in one round wakes no other worker', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  const single = defineJob({ name: 'single', concurrency: { limit: 1 } });
  await fleet.enqueueMany(range(50).map(() => single.with()));
  await fleet.worker({ handlers: [single.handle(() => undefined)] }).drain();
  expect(await fleet.stats()).toMatchObject({ completed: 50 });
  expect(await admin.xlen(`${PREFIX}signals`)).toBeLessThan(5);
});

test("a large payload is fetched out of sight of ioredis's tracing", async () => {
  const fleet = await (await privateServer()).open();
  await fleet.enqueue(task, 'x'.repeat(10_000), { id: 'large' });
  const traced: string[] = [];
  const note = (message) => void traced.push(message.command.toLowerCase());
  subscribe('tracing:ioredis:command:start', note);
  onTestFinished(() => void unsubscribe('tracing:ioredis:command:start', note));
  await fleet.worker({ handlers: [echo] }).drain();
  expect(traced).toContain('xrevrange');
  expect(traced).not.toContain('hmget');
  expect(await fleet.jobs.result('large')).toHaveLength(10_000);
});
