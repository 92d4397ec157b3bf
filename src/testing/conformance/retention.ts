import assert from 'node:assert/strict';
import type { Duties, Retention } from '../../store/store.js';
import type { Cases, Driver } from './driver.js';
import { batchRef, DAY, DEAD, DONE, each, jobRef, retryIn, series } from './fixtures.js';

const keep = (fields: Partial<Retention> = {}): Duties => ({
  retention: { finished: 100, dead: 1000, maxFinished: 10_000, ...fields },
});

/** Completes jobs in one round, a millisecond after whatever came before. */
async function completeTogether(d: Driver, ids: string[]): Promise<void> {
  await d.advance(1);
  await d.add(...ids);
  await d.run(Object.fromEntries(ids.map((id) => [id, DONE])));
}

export const retention: Cases = {
  'a finished job goes when its age reaches the limit, and a dead one later': async (d) => {
    await d.add('completed', 'dead', 'cancelled', { id: 'expired', expiresIn: 50 });
    await d.advance(40);
    await d.add({ id: 'unneeded', after: ['completed'], when: 'failed' });
    await d.advance(10);
    await d.run({ completed: DONE, dead: DEAD });
    await d.store.cancel(['cancelled']);
    for (const [wait, left] of [
      [99, 5],
      [1, 1],
      [899, 1],
      [1, 0],
    ] as const) {
      await d.advance(wait);
      await d.maintain(keep());
      assert.equal((await d.find()).length, left);
      if (left === 1) await d.expectStatuses({ dead: 'dead' });
    }
  },

  'nothing goes unless retention is asked for, and nothing unfinished ever': async (d) => {
    await d.add('done', 'retried', 'running', 'retrying', { id: 'waiting', after: ['running'] });
    await d.run({ done: DONE, retried: DEAD, retrying: retryIn(9 * DAY) });
    await (await d.worker()).claim();
    await d.store.retry(['retried']);
    await d.advance(DAY);
    await d.maintain();
    await d.expectStatuses({ done: 'completed' });
    await d.maintain(keep({ finished: 0, dead: 0, maxFinished: 0 }));
    assert.deepEqual(await d.find(), ['retried', 'running', 'retrying', 'waiting']);
  },

  'a job that finishes again is aged from then': async ({ add, advance, find, maintain, run, store }) => {
    await add('a');
    await store.cancel(['a']);
    await advance(60);
    await store.retry(['a']);
    await run({ a: DONE });
    await advance(99);
    await maintain(keep());
    assert.deepEqual(await find(), ['a']);
  },

  'past maxFinished the first to finish go first, and the dead do not count': async (d) => {
    await d.add('dead', 'a', { id: 'b', name: 'mail' }, 'c', 'd');
    await d.run({ dead: DEAD });
    for (const id of ['d', 'b', 'a', 'c']) {
      await d.advance(1);
      await (id === 'a' ? d.store.cancel([id]) : d.run({ [id]: DONE }));
    }
    await d.maintain(keep({ maxFinished: 2 }));
    assert.deepEqual(await d.find(), ['dead', 'a', 'c']);
  },

  'maxFinished holds exactly and in order, whether jobs finished alone or many in a round': async (d) => {
    const rounds = [series('a', 6), ['b0'], series('c', 5), series('d', 2), ['e0'], series('f', 9), series('g', 4)];
    for (const ids of rounds) {
      if (ids[0] !== 'e0') {
        await completeTogether(d, ids);
        continue;
      }
      await d.advance(1);
      await d.add('e0');
      await d.store.cancel(ids);
    }
    // Which of a round's jobs go first is up to the store.
    const roundsOf = (ids: string[]): string[] => ids.map((id) => id.charAt(0));
    for (const maxFinished of [28, 26, 25, 19, 15, 13, 4, 1, 0]) {
      await d.maintain(keep({ maxFinished }));
      assert.deepEqual(roundsOf(await d.find()), roundsOf(rounds.flat()).slice(28 - maxFinished));
    }
  },

  'jobs that completed in one round go at their age, and not with the round before': async (d) => {
    await completeTogether(d, series('old', 8));
    await completeTogether(d, series('new', 8));
    await d.advance(99);
    await d.maintain(keep());
    assert.deepEqual(await d.find(), series('new', 8));
  },

  'a job that becomes a parent after it completed still counts once, and is kept while it is needed': async (d) => {
    await completeTogether(d, series('a', 6));
    await d.add({ id: 'child', after: ['a1'] }, { id: 'late', after: ['a2'], delay: DAY });
    await d.advance(1);
    await d.run({ child: DONE });
    await d.maintain(keep({ maxFinished: 7 }));
    assert.equal((await d.find()).length, 8);
    await d.maintain(keep({ maxFinished: 0 }));
    assert.deepEqual(await d.find(), ['a2', 'late']);
    await d.store.cancel(['late']);
    await d.maintain(keep({ maxFinished: 0 }));
    assert.deepEqual(await d.find(), []);
  },

  'what a retry could bring back is kept as long as the dead': async (d) => {
    await d.add('a', { id: 'child', after: ['a'] }, { id: 'grandchild', after: ['child'] });
    await d.batch('b', ['member'], { parents: [jobRef('a')], when: 'succeeded' });
    await d.run({ a: DEAD });
    await d.advance(999);
    await d.maintain(keep({ maxFinished: 0 }));
    assert.deepEqual(await d.find(), ['a', 'child', 'grandchild', 'member']);
    await d.expectBatch('b', { status: 'failed' });
    await d.advance(1);
    await d.maintain(keep());
    assert.deepEqual(await d.find(), []);
    await d.expectBatch('b', null);
  },

  'a parent is kept until its last dependent finishes': async (d) => {
    await d.add('good', 'bad', { id: 'x', after: ['good', 'bad'], when: 'finished' });
    await d.batch('y', ['m'], { parents: [jobRef('good')], when: 'succeeded' });
    await d.run({ good: DONE, bad: DEAD });
    await d.advance(DAY);
    await d.maintain(keep());
    await d.expectStatuses({ good: 'completed', bad: 'dead' });
    await d.run({ x: DONE });
    await d.maintain(keep());
    await d.expectStatuses({ good: 'completed', bad: null });
    await d.run({ m: DONE });
    await d.maintain(keep());
    await d.expectStatuses({ good: null });
  },

  'a retried dependent needs its parent again': async ({ add, advance, expectStatuses, maintain, run, store }) => {
    await add('a', { id: 'child', after: ['a'] });
    await run({ a: DONE });
    await advance(DAY);
    await maintain(keep());
    await run({ child: DEAD });
    await store.retry(['child']);
    await maintain(keep());
    await expectStatuses({ a: 'completed' });
  },

  'members are kept while their batch is unfinished or needed': async (d) => {
    await d.batch('b', ['m', 'n']);
    await d.add({ id: 'callback', after: [batchRef('b')] });
    for (const [id, left] of Object.entries({ m: ['m', 'n', 'callback'], n: ['m', 'n', 'callback'], callback: [] })) {
      await d.expectBatch('b', { total: 2 });
      await d.run({ [id]: DONE });
      await d.advance(DAY);
      await d.maintain(keep());
      assert.deepEqual(await d.find(), left);
    }
    await d.expectBatch('b', null);
  },

  'a job that is set aside does not count towards maxFinished': async (d) => {
    await d.add('needed', { id: 'child', after: ['needed'] }, 'a', 'b');
    for (const id of ['needed', 'a', 'b']) {
      await d.advance(1);
      await d.run({ [id]: DONE });
    }
    for (const _ of [1, 2]) await d.maintain(keep({ maxFinished: 2 }));
    assert.deepEqual(await d.find(), ['needed', 'child', 'a', 'b']);
  },

  'thousands that are needed do not hide the rest, and all go in the end': async (d) => {
    await d.batch('b', [...each(series('m', 2500), { expiresIn: 0 }), 'last']);
    await d.advance(1);
    await d.add({ id: 'free', expiresIn: 0 });
    await d.advance(100);
    await d.maintain(keep());
    await d.expectStatuses({ m0: 'expired', m2499: 'expired', free: null });
    await d.run({ last: DONE });
    await d.maintain(keep());
    assert.deepEqual(await d.find(), ['last']);
  },

  'a batch is kept for its time, and then until its last member goes': async (d) => {
    await d.batch('empty', []);
    await d.batch('b', ['good', 'bad']);
    await d.run({ good: DONE, bad: DEAD });
    await d.advance(99);
    await d.maintain(keep());
    await d.expectBatch('empty', { status: 'completed' });
    await d.advance(1);
    await d.maintain(keep());
    await d.expectBatch('empty', null);
    await d.expectBatch('b', { status: 'failed', total: 2, completed: 1, failed: 1 });
    assert.deepEqual(await d.find({ batchId: 'b' }), ['bad']);
    await d.advance(900);
    await d.maintain(keep());
    await d.expectBatch('b', null);
  },

  'past maxFinished the oldest batches go': async ({ advance, batch, maintain, open, store }) => {
    await open('open');
    for (const id of ['a', 'b', 'c']) {
      await batch(id, []);
      await advance(1);
    }
    await maintain(keep({ maxFinished: 2 }));
    assert.deepEqual((await store.reads.findBatches({}, { limit: 9 })).items, ['c', 'b', 'open']);
  },
};
