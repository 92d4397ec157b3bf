import { inspect } from 'node:util';
import { connect } from 'flotilla';
import type { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { echo, faultOf, other, range, task } from '../support/fleet.js';
import { openFrozenRedis } from '../support/stores.js';
import { PREFIX, privateServer } from './server.js';

async function rewrite(admin: Redis, id: string, change: (record: string) => string) {
  await admin.hset(`${PREFIX}jobs`, id, change((await admin.hget(`${PREFIX}jobs`, id)) ?? ''));
}

test.each<[string, (admin: Redis) => Promise<unknown>]>([
  ['a garbled record', (admin) => admin.hset(`${PREFIX}jobs`, 'b', 'secret\tgarbage')],
  ['a record cut short', (admin) => rewrite(admin, 'b', (record) => record.slice(0, -20))],
  ['a lost record', (admin) => admin.hdel(`${PREFIX}jobs`, 'b')],
  ['a garbled body', (admin) => admin.hset(`${PREFIX}bodies`, 'b', '{"secret')],
  ['a lost body', (admin) => admin.hdel(`${PREFIX}bodies`, 'b')],
])('a job with %s is set aside as dead, and its queue and batch move on', async (_, damage) => {
  const { open, admin, logs } = await privateServer();
  const fleet = await open();
  const batch = await fleet.batch(['a', 'b', 'c'].map((id) => task.with('secret', { id })));
  await damage(admin);
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await fleet.stats()).toMatchObject({ completed: 2, dead: 1, pending: 0, running: 0 });
  expect(await batch.wait()).toMatchObject({ completed: 2, failed: 1 });
  const error = await faultOf(() => fleet.jobs.result('b'));
  expect(error.message).toMatch(/is dead: The stored (record|input)/);
  expect(inspect([error, logs], { depth: null })).not.toContain('secret');
});

test.each<[string, (record: string) => string]>([
  ['is garbled', () => 'garbage'],
  ['is cut short', (record) => record.slice(0, -20)],
  ['loses its lane', (record) => record.replace('default:task:0:v1', 'nonsense')],
])('a plain job whose record %s while it runs ends dead, and the counts stay true', async (_, change) => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await fleet.enqueueMany(['a', 'b', 'c'].map((id) => task.with(id, { id })));
  await fleet.worker({ handlers: [task.handle((id) => (id === 'b' ? rewrite(admin, id, change) : null))] }).drain();
  expect(await fleet.jobs.get('b')).toMatchObject({ name: 'task', status: 'dead', input: 'b' });
  expect(await fleet.stats()).toMatchObject({ completed: 2, dead: 1, pending: 0, running: 0 });
});

test('a garbled record of a job that completed with others is set aside, and a purge leaves no trace', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await fleet.enqueueMany(['a', 'b', 'c', 'd'].map((id) => task.with(id, { id })));
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await admin.zcard(`${PREFIX}bundles`)).toBe(1);
  await admin.hset(`${PREFIX}jobs`, 'b', 'garbage');
  expect(await fleet.jobs.get('b')).toMatchObject({ status: 'dead', input: 'b' });
  expect(await fleet.jobs.purge({ olderThan: 0, status: 'completed' })).toBe(3);
  expect(await fleet.jobs.purge({ olderThan: 0, status: 'dead' })).toBe(1);
  expect((await admin.keys('*')).filter((key) => /}:(bundles|finished|index|jobs)/.test(key))).toEqual([]);
  expect(await admin.hexists(`${PREFIX}meta`, 'bundled')).toBe(0);
});

test('a job that completes again after it was set aside is kept from then, not from its old bundle', async () => {
  const { store, redis, prefix, advance } = await openFrozenRedis();
  const fleet = await connect(store);
  onTestFinished(() => fleet.close());
  await fleet.enqueueMany(['a', 'b', 'c', 'd'].map((id) => task.with(id, { id })));
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await redis.zcard(`${prefix}bundles`)).toBe(1);
  await redis.hset(`${prefix}jobs`, 'b', 'garbage');
  await advance(1000);
  expect(await fleet.jobs.get('b')).toMatchObject({ status: 'dead' });
  await fleet.jobs.retry('b');
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await fleet.jobs.purge({ olderThan: 500 })).toBe(3);
  expect(await fleet.jobs.purge({ olderThan: 0 })).toBe(1);
});

test('upkeep goes on when the bundles are lost, and forgets their count', async () => {
  const { open, admin, server } = await privateServer();
  const fleet = await open();
  await fleet.enqueueMany(range(40).map(() => task.with()));
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await admin.del(`${PREFIX}bundles`)).toBe(1);
  await (await open(server.url, { retention: { maxFinished: 10 } })).worker({ handlers: [echo] }).drain();
  expect(await admin.hexists(`${PREFIX}meta`, 'bundled')).toBe(0);
});

test('a stream entry that names no job is set aside as dead, with its fields', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await fleet.enqueue(task);
  const [stream] = await admin.keys(`${PREFIX}stream:*`);
  await admin.xadd(stream, '*', 'stray', 'entry');
  await fleet.enqueue(task);
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await fleet.stats()).toMatchObject({ completed: 2, dead: 1, pending: 0 });
  expect((await fleet.jobs.list({ status: 'dead' })).items).toMatchObject([{ input: { stray: 'entry' } }]);
});

test('a garbled record is set aside when it is read', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await fleet.enqueue(task, 'kept', { id: 'a', delay: '1h' });
  await admin.hset(`${PREFIX}jobs`, 'a', '');
  expect(await fleet.jobs.get('a')).toMatchObject({ name: 'task', status: 'dead', input: 'kept' });
});

test('SCRIPT FLUSH goes unnoticed', async () => {
  const { open, admin, logs } = await privateServer();
  const fleet = await open();
  await fleet.worker({ handlers: [echo] }).start();
  for (const n of range(3)) {
    expect(await (await fleet.enqueue(task, n)).result()).toBe(n);
    await admin.script('FLUSH');
  }
  expect(logs).toEqual([]);
});

test('at maxmemory producers learn what was stored, and a new worker with a schedule drains it', async () => {
  const { open, admin } = await privateServer(['--maxmemory', '10mb']);
  const producer = await open();
  const error = await faultOf(() => producer.enqueueMany(range(200).map(() => task.with('secret'.repeat(20_000)))));
  const stored = await producer.jobs.count();
  expect(error).toMatchObject({ code: 'STORE_FULL', message: expect.stringContaining(`first ${stored} of the 200`) });
  expect(inspect(error)).not.toContain('secret');
  await admin.config('SET', 'maxmemory', '5mb');
  await expect(producer.enqueue(task)).rejects.toMatchObject({ code: 'STORE_FULL' });

  const fleet = await open(undefined, { retention: { maxFinished: 0 } });
  const handlers = [task.handle(() => undefined), other.handle(() => undefined)];
  await fleet.worker({ handlers, schedules: { s: { job: other.with(), every: '1h' } } }).start();
  await expect.poll(() => fleet.jobs.count()).toBe(0);
  await expect.poll(() => fleet.schedules.get('s')).toMatchObject({ id: 's' });
  await producer.enqueue(task);
});

test('a record with a time that is no number stalls no round', async () => {
  const { open, admin } = await privateServer();
  const fleet = await open();
  await fleet.enqueueMany(['a', 'b', 'c'].map((id) => task.with(id, { id })));
  await rewrite(admin, 'b', (record) => record.split('\0').with(11, 'oops').join('\0'));
  await fleet.worker({ handlers: [echo] }).drain();
  expect(await fleet.stats()).toMatchObject({ completed: 3 });
});
