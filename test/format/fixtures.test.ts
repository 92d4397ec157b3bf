/** Data of every released format still opens. This asserts through the public API alone, so it holds for any layout. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'flotilla';
import { defineOutbox } from 'flotilla/outbox';
import { apiKeys } from 'flotilla/server';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FORMAT_VERSION } from '../../src/store/store.js';
import { tempFolder } from '../cli/process.js';
import { startPostgres } from '../outbox/postgres.js';
import { range, recordingLogger } from '../support/fleet.js';
import { openFrozenSqlite } from '../support/stores.js';
import { FIXTURES, makeFixtures, OUTBOX_FIXTURES, readFixture, STORE_FIXTURES } from './fixtures.js';
import { AWKWARD, addMember, callApi, mail, postOnce, resize, SCENE_LENGTH, sync, TRACE_ID } from './scene.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const FOLDERS = readdirSync(FIXTURES).map((format) => join(FIXTURES, format));
/** A time on the day of the scene, which ends at 00:01. */
const at = (time: string) => new Date(`2040-01-01T${time}Z`);

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.stop());

async function openFleet(store) {
  const { logs, logger } = recordingLogger();
  const fleet = await connect(store, { logger, timeout: '1m' });
  onTestFinished(() => fleet.close());
  let ran: string[];
  async function run(input, ctx) {
    ran.push(ctx.schedule ? `slot ${ctx.schedule.slot.toISOString()}` : ctx.id.length > 20 ? input : ctx.id);
    if (ctx.id === 'member-running') await addMember(ctx);
    return input;
  }
  /** Gives what ran, sorted: by its ID or, if that is a random one, by its input or slot. */
  async function drain(bridges = []) {
    ran = [];
    await fleet.worker({ handlers: [mail, resize, sync].map((job) => job.handle(run)), bridges }).drain();
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
    return ran.sort();
  }
  return { fleet, drain, get: fleet.jobs.get };
}

async function openFixture(folder: string, { kind, file, open }: (typeof STORE_FIXTURES)[number]) {
  const { store, advance, remove } = await open(tempFolder(), readFixture(folder, file));
  onTestFinished(async () => void (await remove()));
  await advance(SCENE_LENGTH);
  return { ...(await openFleet(store)), advance, key: JSON.parse(readFixture(folder, 'api-keys.json'))[kind] };
}

async function expectJobsAsStored({ fleet, get }: Awaited<ReturnType<typeof openFixture>>) {
  const stats = await fleet.stats();
  expect(stats).toEqual({
    ...{ waiting: 4, scheduled: 2, pending: 11, running: 3, retrying: 1 },
    ...{ completed: 11, dead: 1, cancelled: 1, expired: 1, skipped: 1 },
  });
  for (const [status, count] of Object.entries(stats)) {
    const { items } = await fleet.jobs.list({ status });
    expect(items, status).toHaveLength(count);
    expect(items.map(({ id }) => id)).toContain(status);
  }
  expect(await get('completed')).toMatchObject({
    ...{ name: 'mail', queue: 'default', priority: 5, version: 1, attempts: 1, maxAttempts: 10 },
    ...{ input: AWKWARD, result: AWKWARD, meta: { by: 'ada' }, correlationId: 'order-1', errors: [] },
    ...{ createdAt: at('00:00'), runAt: at('00:00'), startedAt: at('00:01'), finishedAt: at('00:01') },
  });
  const error = { attempt: 1, time: at('00:01'), name: 'PermanentError', message: 'No such address' };
  expect(await get('dead')).toMatchObject({
    maxAttempts: 3,
    errors: [{ ...error, stack: expect.stringContaining('at handler'), cause: { name: 'RangeError', message: '550' } }],
  });
  expect(await get('running')).toMatchObject({ name: 'image:resize', queue: 'media', progress: { percent: 40 } });
  expect(await get('retrying')).toMatchObject({ attempts: 1, runAt: at('00:11') });
  expect(await get('scheduled')).toMatchObject({ runAt: at('00:21'), expiresAt: new Date('2040-01-02T00:01Z') });
  expect(await get('waiting')).toMatchObject({ parents: ['completed', 'running'], when: 'finished' });
  expect(await get('keyed-second')).toMatchObject({ version: 2, input: { tenant: 'a' } });
  expect(await get('traced')).toMatchObject({ traceId: TRACE_ID });
  const related = await fleet.jobs.list({ correlationId: 'order-1' });
  expect(related.items.map(({ id }) => id)).toEqual(['traced', 'waiting', 'completed']);
}

test('every format up to this one has its fixtures', () => {
  expect(FOLDERS).toEqual(range(FORMAT_VERSION).map((index) => join(FIXTURES, String(index + 1))));
});

test('fixtures can be made from this code, and are not replaced unless that is forced', async () => {
  const folder = join(tempFolder(), 'made');
  const make = () => makeFixtures(folder, { scratch: tempFolder(), postgresUrl: postgres.url });
  await make();
  await expect(make()).rejects.toThrow(/exists.*--force/);
  for (const fixture of STORE_FIXTURES) await expectJobsAsStored(await openFixture(folder, fixture));
});

describe.each(FOLDERS)('%s', (folder) => {
  describe.each(STORE_FIXTURES)('$file', (fixture) => {
    test('jobs of every status read as they were stored', async () => {
      await expectJobsAsStored(await openFixture(folder, fixture));
    });

    test('the batches, controls, worker, schedule, key, catalogue and history read as they were stored', async () => {
      const { fleet, key } = await openFixture(folder, fixture);
      const batches = (await fleet.batches.list()).items;
      expect(batches).toMatchObject([
        { name: 'unsealed', total: 1, unfinished: 1 },
        { name: 'finished', status: 'completed', total: 1, completed: 1, finishedAt: at('00:01') },
        { name: 'album', status: 'running', total: 3, completed: 1, unfinished: 2 },
      ]);
      expect(await fleet.jobs.count({ batchId: batches[2].id })).toBe(3);
      expect(await fleet.queues.list()).toMatchObject([
        { name: 'default', paused: false, depth: 8 },
        { name: 'held', paused: true, depth: 2 },
        { name: 'media', paused: false, depth: 1 },
      ]);
      const overridden = (await fleet.names.list()).filter(({ override }) => override);
      expect(overridden).toMatchObject([{ name: 'image:resize', override: { concurrency: { limit: 7 } } }]);
      expect(await fleet.workers.list()).toMatchObject([{ host: 'pod-1', concurrency: 3, heartbeatAt: at('00:01') }]);
      expect((await fleet.schedules.list()).items).toMatchObject([
        { id: 'nightly', input: 'nightly', cron: '30 2 * * *', timezone: 'Europe/Paris', nextRunAt: at('01:30') },
      ]);
      expect(await apiKeys(fleet).verify(key)).toMatchObject({ name: 'fixture', status: 'active', requestCount: 1 });
      expect(JSON.stringify(await callApi(fleet, key, 'catalog'))).toMatch(/crm\.sync.*tenant/);
      for (const [query, values] of [
        ['name=order_euros&label=shop:paris&step=1m&start=-1m', [0, 12.5]],
        ['name=flotilla_attempts_total&label=outcome:completed&step=1h&start=-1m', [10]],
      ]) {
        expect((await callApi(fleet, key, `metrics/query?${query}`)).series).toMatchObject([{ values }]);
      }
    });

    test('IDs, unique keys, debounce keys and idempotency keys still hold', async () => {
      const { fleet, get, key } = await openFixture(folder, fixture);
      for (const [id, options] of [
        ['completed', { id: 'completed' }],
        ['unique', { unique: { key: 'welcome' } }],
        ['unique-for', { unique: { key: 'daily', for: '1 day' } }],
        ['debounced', { debounce: { key: 'digest', for: '5m' } }],
      ] as const) {
        expect(await fleet.enqueue(mail, 'second', options)).toMatchObject({ id, duplicate: true });
      }
      expect(await get('debounced')).toMatchObject({ input: 'second' });
      expect(await get((await postOnce(fleet, key)).id)).toMatchObject({ input: 'posted' });
      expect(await fleet.jobs.count({ status: 'pending' })).toBe(11);
    });

    test('a worker finishes it all, each job once and in its time', async () => {
      const { fleet, get, drain, advance } = await openFixture(folder, fixture);
      // The dead worker still has its lease, and so its jobs and the one slot of tenant a.
      expect(await drain()).toEqual(['added by a member', 'keyed-other', 'pending', 'posted', 'traced', 'unique']);

      // Its jobs come back. That is the second start for tenant a, which may have two an hour.
      await advance(MINUTE);
      expect(await drain()).toEqual([
        'keyed-running',
        'member-running',
        'on-finish',
        'on-success',
        'running',
        'waiting',
      ]);
      expect(await get('running')).toMatchObject({ status: 'completed', attempts: 2 });
      expect(await get('on-failure')).toMatchObject({ status: 'skipped' });
      expect((await fleet.batches.list()).items).toMatchObject([
        { name: 'unsealed', unfinished: 1 },
        { name: 'finished', status: 'completed' },
        { name: 'album', status: 'completed', total: 3, completed: 3 },
      ]);

      await advance(30 * MINUTE);
      expect(await drain()).toEqual(['debounced', 'retrying', 'scheduled']);
      // Nobody sealed it in its ten minutes.
      expect(await fleet.batches.get('unsealed')).toMatchObject({ status: 'failed', unfinished: 0 });
      expect(await get('member-unsealed')).toMatchObject({ status: 'cancelled' });
      await advance(HOUR);
      expect(await drain()).toEqual(['keyed-second', 'keyed-third', `slot ${at('01:30').toISOString()}`, 'throttled']);

      await fleet.queues.resume('held');
      for (const id of ['dead', 'cancelled', 'expired']) await fleet.jobs.retry(id);
      expect(await drain()).toEqual(['cancelled', 'dead', 'expired', 'paused', 'skipped']);
      expect(await fleet.stats()).toMatchObject({ completed: 35, cancelled: 1, skipped: 1 });
      expect(await fleet.jobs.count()).toBe(37);

      await fleet.schedules.remove('nightly');
      await advance(25 * HOUR);
      expect(await drain()).toEqual([]);
      expect([await fleet.jobs.count(), (await fleet.batches.list()).items]).toEqual([0, []]);
    });
  });

  test.each(OUTBOX_FIXTURES)('a relay moves the rows of $file', async ({ dialect, file, open }) => {
    const url = await open({ scratch: tempFolder(), postgresUrl: postgres.url }, readFixture(folder, file));
    const { fleet, get, drain } = await openFleet((await openFrozenSqlite()).store);
    const relay = defineOutbox({ dialect }).relay(url);
    expect(await drain([relay])).toEqual(['first', 'member', 'on-success']);
    expect(await get('first')).toMatchObject({ input: AWKWARD, meta: { by: 'ada' }, correlationId: 'order-1' });
    expect((await fleet.batches.list()).items).toMatchObject([{ name: 'album', parents: ['first'], completed: 1 }]);

    // With the jobs gone, a row that had stayed in the table would make them again.
    expect(await fleet.jobs.purge({ olderThan: 0 })).toBe(3);
    expect(await drain([relay])).toEqual([]);
  });
});
