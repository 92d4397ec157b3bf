/** When a worker asks for jobs, how many it takes, and which of them it starts. */
import { defineJob } from 'flotilla';
import { expect, vi } from 'vitest';
import { echo, gate, never, other, range, task } from '../support/fleet.js';
import { testInVirtualTime } from './rig.js';

for (const concurrency of [1, 9, 20]) {
  testInVirtualTime(`${concurrency} slots are kept full and never overfull, though replies lag`, async (rig) => {
    await rig.fleet.enqueueMany(range(3 * concurrency).map((n) => task.with(n)));
    const finishes = range(3 * concurrency).map(() => gate());
    await rig.start(
      task.handle((n) => finishes[n].opened),
      { concurrency },
    );
    expect(await rig.fleet.stats()).toMatchObject({ running: concurrency });
    const release = rig.holdReplies();
    for (const finish of finishes.slice(0, concurrency)) {
      finish.open();
      await rig.signal({ type: 'work' });
      expect((await rig.fleet.stats()).running).toBeLessThanOrEqual(concurrency);
    }
    await release();
    expect(await rig.fleet.stats()).toMatchObject({ completed: concurrency, running: concurrency });
  });
}

testInVirtualTime('a wake that comes while a round is being taken in claims no slot twice', async (rig) => {
  await rig.fleet.enqueueMany(range(4).map((n) => task.with(n)));
  const handler = task.handle((n) => (n === 0 ? undefined : never()));
  const worker = rig.worker(handler, { concurrency: 1 });
  worker.on('completed', () => {
    for (const listener of rig.listeners) listener({ type: 'work' });
  });
  await worker.start();
  await rig.pass();
  expect(await rig.fleet.stats()).toMatchObject({ completed: 1, running: 1, pending: 2 });
});

testInVirtualTime('more jobs than one round may carry are claimed, and settled, at once', async (rig) => {
  const finish = gate();
  await rig.fleet.enqueueMany(range(1001).map(() => task.with()));
  await rig.start(
    task.handle(() => finish.opened),
    { concurrency: 5000 },
  );
  expect(await rig.fleet.stats()).toMatchObject({ running: 1001 });
  finish.open();
  await rig.pass();
  expect(await rig.fleet.stats()).toMatchObject({ completed: 1001 });
  const sizes = rig.spies.exchange.mock.calls.flatMap(([{ claim, settlements }]) => [claim, settlements.length]);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1000);
});

testInVirtualTime('an idle worker does not poll, nor stir for another name', async ({ fleet, start, spies, pass }) => {
  await fleet.enqueue(task);
  await start(echo);
  spies.exchange.mockClear();
  spies.due.mockClear();
  await fleet.enqueue(other);
  await pass(9000);
  expect(spies.exchange).not.toHaveBeenCalled();
  expect(spies.due).not.toHaveBeenCalled();
});

testInVirtualTime('work that is announced while every slot is taken is not forgotten', async (rig) => {
  const [first, second] = await rig.fleet.enqueueMany([other.with(), task.with(1, { priority: -1 })]);
  await rig.start([other.handle(never), echo], { concurrency: 1 });
  rig.signals.areLost = true;
  const [lease] = rig.claimed;
  await rig.fleet.jobs.cancel(first.id);
  await rig.signal({ type: 'revoked', id: lease.id, token: lease.token, reason: 'cancelled' });
  expect(await rig.statuses(first, second)).toEqual(['cancelled', 'completed']);
});

testInVirtualTime('what an ending releases is claimed with no signal', async ({ fleet, start, signals, statuses }) => {
  const next = await fleet.enqueue(task, 2, { after: await fleet.enqueue(task) });
  signals.areLost = true;
  await start(echo);
  expect(await statuses(next)).toEqual(['completed']);
});

testInVirtualTime('each delayed job starts on time, in whatever order they came', async (rig) => {
  const startedAt: number[] = [];
  await rig.start(task.handle(() => void startedAt.push(performance.now())));
  for (const delay of [700, 300, 900]) {
    await rig.fleet.enqueue(task, 1, { delay });
    await rig.signal({ type: 'work' });
  }
  rig.signals.areLost = true;
  await rig.pass(1000);
  expect(startedAt).toEqual([300, 700, 900]);
});

testInVirtualTime('a round that stopped at its bound is followed by another at once', async (rig) => {
  await rig.start(echo);
  rig.spies.exchange.mockResolvedValueOnce({ known: true, settled: [], claimed: [], wakeIn: 0, now: 0 });
  const job = await rig.fleet.enqueue(task);
  await rig.pass();
  expect(await rig.statuses(job)).toEqual(['completed']);
});

testInVirtualTime('a job that is cancelled while its claim is on the way is not started', async (rig) => {
  const ran: unknown[] = [];
  const worker = await rig.start(task.handle(() => undefined));
  worker.on('started', ({ job }) => ran.push(job.id));
  const release = rig.holdReplies();
  const jobs = await rig.fleet.enqueueMany(range(3).map((n) => task.with(n)));
  await rig.pass();
  await rig.fleet.jobs.cancel(jobs[1].id);
  await rig.signal({ type: 'revoked', id: jobs[2].id, token: 'of an earlier claim', reason: 'lost' });
  const [{ token }] = rig.claimed;
  await rig.signal({ type: 'revoked', id: 'another', token, reason: 'lost' });
  await release();
  expect(ran).toEqual([jobs[0].id, jobs[2].id]);
});

testInVirtualTime('a revocation ends only the attempt that it names', async ({ fleet, start, signal, ...rig }) => {
  await fleet.enqueueMany([task.with(), task.with()]);
  const signals: AbortSignal[] = [];
  await start(task.handle((_, ctx) => signals.push(ctx.signal) && never()));
  const [{ id, token }] = rig.claimed;
  await signal({ type: 'revoked', id, token: 'of an earlier claim', reason: 'lost' });
  await signal({ type: 'revoked', id: 'another', token, reason: 'lost' });
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, false]);
  await signal({ type: 'revoked', id, token, reason: 'lost' });
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  expect(rig.logs).toMatchObject([{ level: 'warn', jobId: id }]);
});

testInVirtualTime('a job that a faulty store gives unasked does not hold up the rest', async (rig) => {
  const jobs = await rig.fleet.enqueueMany([task.with(), task.with()]);
  rig.spies.exchange.mockImplementationOnce(async (request) => {
    const reply = await rig.real.exchange(request);
    return { ...reply, claimed: [{ ...reply.claimed[0], id: 'stray', name: 'unknown' }, ...reply.claimed] };
  });
  const heard = vi.fn();
  await rig.worker(echo).on('error', heard).drain();
  expect(await rig.statuses(...jobs)).toEqual(['completed', 'completed']);
  expect(heard.mock.calls).toMatchObject([[{ error: { message: expect.stringContaining('no handler') } }]]);
});

testInVirtualTime('each attempt times out at its own deadline', async ({ fleet, start, pass }) => {
  const jobs = [900, 300, 600].map((timeout) => defineJob({ name: `${timeout}`, timeout, maxAttempts: 1 }));
  const abortedAt: Record<string, number> = {};
  await start(
    jobs.map((job) =>
      job.handle((_, { name, signal }) => {
        signal.addEventListener('abort', () => Object.assign(abortedAt, { [name]: performance.now() }));
        return never();
      }),
    ),
  );
  for (const job of jobs) {
    await fleet.enqueue(job);
    await pass(50);
  }
  await pass(1000);
  expect(abortedAt).toEqual({ 900: 900, 300: 350, 600: 700 });
  expect(await fleet.stats()).toMatchObject({ dead: 3 });
});
