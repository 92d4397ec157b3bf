/** What the fixtures hold, put there through the public API. IDs say what each job is for. */
import { setTimeout } from 'node:timers/promises';
import { type Context, connect, defineJob, type Fleet, PermanentError, withCorrelationId } from 'flotilla';
import type { OutboxWriter, SyncOutboxWriter } from 'flotilla/outbox';
import { apiKeys, createApi } from 'flotilla/server';
import type { Store } from 'flotilla/store';
import { z } from 'zod';

/** Run by a worker that stopped cleanly. */
export const mail = defineJob({ name: 'mail', backoff: { type: 'fixed', delay: '10m' } });
/** These were run by the worker that died. */
const thumbnail = defineJob({ name: 'thumbnail', queue: 'media', priority: 9 });
export const resize = defineJob({ name: 'image:resize', queue: 'media' });
export const sync = defineJob({
  name: 'crm.sync',
  input: z.object({ tenant: z.string() }),
  concurrency: { limit: 1, key: 'tenant' },
  rateLimit: { limit: 2, per: '1h', key: 'tenant' },
  version: 2,
  upgrade: () => ({ tenant: 'upgraded' }),
});

export const AWKWARD = { text: 'é😀 "double" \'single\' back\\slash\nline\0zero', list: [], exact: 2 ** 53 - 1 };
export const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
/** How far the store's clock has moved when the scene is set. */
export const SCENE_LENGTH = 60_000;

const ignore = () => undefined;
const never = () => new Promise<never>(ignore);
export const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Its ID is derived, so a later release must derive the same one or the member's next attempt adds it twice. */
export const addMember = (ctx: Context) => ctx.addToBatch([mail.with('added by a member')]);

export async function callApi(fleet: Fleet, key: string, path: string, init: RequestInit = {}) {
  const api = createApi(fleet);
  const headers = { authorization: `Bearer ${key}`, ...init.headers };
  const response = await api.fetch(new Request(`http://localhost/api/v1/${path}`, { ...init, headers }));
  const body = await response.json();
  await api.close();
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${JSON.stringify(body)}`);
  return body;
}

export const postOnce = (fleet: Fleet, key: string) =>
  callApi(fleet, key, 'jobs', {
    method: 'POST',
    headers: { 'idempotency-key': 'order-7' },
    body: JSON.stringify({ name: 'mail', input: 'posted' }),
  });

/** With a stack that names no path of the machine that made the fixture. */
const fault = (error: Error) => Object.assign(error, { stack: `${error.name}: ${error.message}\n    at handler` });

async function finishSome(fleet: Fleet, advance: (ms: number) => unknown) {
  await fleet.enqueue(mail, AWKWARD, { id: 'completed', correlationId: 'order-1', meta: { by: 'ada' }, priority: 5 });
  await fleet.enqueue(mail, 1, { id: 'dead', maxAttempts: 3 });
  await fleet.enqueue(mail, 1, { id: 'retrying' });
  await fleet.enqueue(mail, 1, { id: 'skipped', after: ['dead'] });
  await fleet.enqueue(mail, 1, { id: 'expired', expiresIn: '1s' });
  await fleet.enqueue(mail, 1, { id: 'unique-for', unique: { key: 'daily', for: '1 day' } });
  await fleet.jobs.cancel((await fleet.enqueue(mail, 1, { id: 'cancelled' })).id);
  await fleet.batch([mail.with(1, { id: 'member-completed' }), resize.with(1, { id: 'member-running' })], {
    name: 'album',
    onSuccess: mail.with(1, { id: 'on-success' }),
    onFailure: mail.with(1, { id: 'on-failure' }),
    onFinish: mail.with(1, { id: 'on-finish' }),
  });
  await fleet.batch([mail.with(1, { id: 'sole-member' })], { name: 'finished' });
  // The rate limit lets two of these start.
  for (const id of ['rate-first', 'rate-second', 'throttled']) await fleet.enqueue(sync, { tenant: 'c' }, { id });
  await advance(SCENE_LENGTH);
  const handler = mail.handle((input, { id, metrics }) => {
    if (id === 'dead') throw fault(new PermanentError('No such address', { cause: fault(new RangeError('550')) }));
    if (id === 'retrying') throw fault(new TypeError('Try later'));
    if (id === 'completed') metrics.record('order_euros', 12.5, { shop: 'paris' });
    return input;
  });
  await fleet.worker({ handlers: [handler, sync.handle(ignore)] }).drain();
  // These complete in one round, which on Redis makes them a bundle.
  await fleet.enqueueMany(['a', 'b', 'c', 'd'].map((letter) => mail.with(1, { id: `together-${letter}` })));
  await fleet.worker({ handlers: [handler] }).drain();
}

/** A worker fills its three slots, and from then on reaches the store no more. */
async function dieWhileRunning(fleet: Fleet, store: Store) {
  await fleet.enqueue(resize, 1, { id: 'running' });
  await fleet.enqueue(sync, { tenant: 'a' }, { id: 'keyed-running' });
  async function hang(_input: unknown, ctx: Context) {
    if (ctx.batchId) await addMember(ctx);
    ctx.progress({ percent: 40 });
    await never();
  }
  let isDead = false;
  const verbs = ['exchange', 'heartbeat', 'maintain', 'retire'].map((verb) => [
    verb,
    (...args) => (isDead ? never() : store[verb](...args)),
  ]);
  const doomed = await connect({ ...store, ...Object.fromEntries(verbs) }, { logger: SILENT, timeout: '1m' });
  const worker = doomed.worker({ handlers: [resize, sync, thumbnail].map((job) => job.handle(hang)), concurrency: 3 });
  await worker.start();
  const underWay = async () => (await fleet.jobs.list({ status: 'running' })).items.filter((job) => job.progress);
  while ((await underWay()).length < 3) await setTimeout(20);
  isDead = true;
  await worker.stop({ timeout: 0 });
}

/** A store marks a key as blocked only when a claim finds it so. This one is in the dead worker's name. */
async function blockKey(fleet: Fleet, store: Store) {
  await fleet.enqueue(sync, { tenant: 'a' }, { id: 'keyed-second' });
  await fleet.enqueue(sync, { tenant: 'a' }, { id: 'keyed-third' });
  const [{ id: workerId }] = await fleet.workers.list();
  await store.exchange({ workerId, channel: 0, progress: [], round: 999, settlements: [], claim: 1 });
}

async function leaveUnstarted(fleet: Fleet, store: Store) {
  await fleet.enqueue(resize, 1, { id: 'pending' });
  await fleet.enqueue(mail, 1, { id: 'scheduled', delay: '20m', expiresIn: '1 day' });
  await fleet.enqueue(mail, 1, { id: 'waiting', after: ['completed', 'running'], when: 'finished' });
  await fleet.enqueue(mail, 1, { id: 'unique', unique: { key: 'welcome' } });
  await fleet.enqueue(mail, 'first', { id: 'debounced', debounce: { key: 'digest', for: '5m' } });
  await fleet.enqueue(sync, { tenant: 'b' }, { id: 'keyed-other' });
  await fleet.queues.pause('held');
  await fleet.enqueue(mail, 1, { id: 'paused', queue: 'held' });
  // As an envelope, which needs no tracing SDK to have a trace.
  const trace = { traceparent: `00-${TRACE_ID}-b7ad6b7169203331-01`, tracestate: 'a=1', baggage: 'b=2' };
  const defaults = { name: 'mail', queue: 'default', priority: 0, version: 1, maxAttempts: 10 };
  await store.enqueue([{ ...defaults, id: 'traced', correlationId: 'order-1', payload: '1', trace }]);
  // As a producer leaves it that dies part-way.
  await store.openBatch({ id: 'unsealed', name: 'unsealed', correlationId: 'order-2', sealWithin: 600_000 });
  const member = { ...defaults, id: 'member-unsealed', queue: 'held', correlationId: 'order-2', payload: '1' };
  await store.enqueue([member], { batchId: 'unsealed' });
}

/** Two last rounds in the dead worker's name. On Redis they are still in the journal when the dump is made. */
async function completeUnseen(fleet: Fleet, store: Store) {
  const [{ id: workerId }] = await fleet.workers.list();
  await fleet.enqueue(thumbnail, 1, { id: 'just-completed' });
  const round = { workerId, channel: 0, progress: [] };
  const { claimed } = await store.exchange({ ...round, round: 1000, settlements: [], claim: 1 });
  const settlements = claimed.map(
    ({ id, token }) => ({ id, token, outcome: { type: 'completed', result: '' } }) as const,
  );
  await store.exchange({ ...round, round: 1001, settlements, claim: 0 });
}

/** Gives the secret of the API key, which the store does not keep. */
export async function setScene(fleet: Fleet, store: Store, advance: (ms: number) => unknown) {
  await finishSome(fleet, advance);
  await dieWhileRunning(fleet, store);
  await blockKey(fleet, store);
  await leaveUnstarted(fleet, store);
  await fleet.names.setLimits(resize, { concurrency: { limit: 7 } });
  await fleet.schedules.set('nightly', { job: mail.with('nightly'), cron: '30 2 * * *', timezone: 'Europe/Paris' });
  const { key } = await apiKeys(fleet).create({ name: 'fixture', scope: 'admin' });
  await postOnce(fleet, key);
  await completeUnseen(fleet, store);
  return key;
}

/** A job, a batch that waits for it, and its callback. Nothing counts from the database's clock, which cannot be held. */
export function writeOutboxRows(writer: OutboxWriter | SyncOutboxWriter) {
  return withCorrelationId('order-1', async () => {
    await writer.enqueue(mail, AWKWARD, { id: 'first', meta: { by: 'ada' }, unique: { key: 'welcome' } });
    await writer.batch([sync.with({ tenant: 'a' }, { id: 'member' })], {
      name: 'album',
      after: ['first'],
      onSuccess: mail.with(1, { id: 'on-success' }),
    });
  });
}
