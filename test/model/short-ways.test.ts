/** The Redis store has a short way for plain enqueues and rounds. It must do exactly what the general way does. */
import assert from 'node:assert/strict';
import { expect, onTestFinished, test } from 'vitest';
import { pairsOf } from '../../src/store/redis/record.js';
import type { Store } from '../../src/store/store.js';
import type { Exchange, Lease, Outcome, WorkerRegistration } from '../../src/store/work.js';
import { DEAD, envelope, retryIn } from '../../src/testing/conformance/fixtures.js';
import { type FrozenRedis, openFrozenRedis } from '../support/stores.js';
import { type Dice, replayable, seeds } from './seeds.js';

const STEPS = 300;
const NAMES = Array.from({ length: 12 }, (_, index) => `name-${index}`);

/** A refused duplicate and a refused report change nothing, and each keeps a call off the short way. */
function takingTheGeneralWay(store: Store): Store {
  return {
    ...store,
    enqueue: async (jobs) => (await store.enqueue([...jobs, jobs[0]])).slice(0, -1),
    exchange: (request) => store.exchange({ ...request, progress: [{ id: 'nobody', token: 'none', value: '0' }] }),
  };
}

function randomWorker(dice: Dice, id: string): WorkerRegistration {
  const handles = NAMES.filter(() => id === 'w0' || dice.chance(0.85)).map((name) => ({
    name,
    version: dice.pick([1, 2, 2, 2]),
    concurrencyByKey: false,
    rateByKey: false,
    // This limit only hands a claim over. At one that is reached, the two ways may find a lane empty a round apart.
    ...(name === 'name-11' && dice.chance(0.5) && { concurrency: { limit: 1000 } }),
  }));
  return { id, lease: 400, handles, queues: dice.chance(0.7) ? null : ['q0'], info: '' };
}

/** Every key but for what differs by right: stream entry IDs, remembered rounds, signals and what is bundled. */
async function dump({ store, redis, prefix }: FrozenRedis) {
  await store.reads.census();
  const state: Record<string, unknown> = {};
  for (const key of await redis.keys(`${prefix}*`)) {
    const [name, type] = [key.slice(prefix.length), await redis.type(key)];
    if (/^(signals|worker:|receipt:)/.test(name)) continue;
    if (type === 'set') state[name] = (await redis.smembers(key)).sort();
    else if (type === 'zset') state[name] = await redis.zrange(key, '0', '-1', 'WITHSCORES');
    else if (type === 'hash') state[name] = await redis.hgetall(key);
    else if (type !== 'stream') state[name] = type;
    else {
      const holders = ((await redis.xpending(key, 'workers', '-', '+', 10_000)) as string[][]).map((held) => held[1]);
      state[name] = { entries: (await redis.xrange(key, '-', '+')).map(([, fields]) => fields), holders };
    }
  }
  const { 'finished:completed': loose = [], bundles = [], meta } = state as Record<string, string[]>;
  const timed = (set: string[]) => pairsOf(set).flatMap(([ids, time]) => ids.split('\t').map((id) => `${time} ${id}`));
  const { bundled = '0', ...restOfMeta } = meta as unknown as Record<string, string>;
  assert.equal(Number(bundled), timed(bundles).length);
  Object.assign(state, { 'finished:completed': timed([...loose, ...bundles]).sort(), bundles: null, meta: restOfMeta });
  const records = Object.entries(state.jobs ?? {}).map(([id, record]) => {
    return [
      id,
      record
        .split('\0')
        .with(3, '')
        .map((field: string) => (field[0] === '{' ? JSON.parse(field) : field)),
    ];
  });
  return { ...state, jobs: Object.fromEntries(records) };
}

function compareWays(seed: number, wrap = (store: Store) => store) {
  return replayable(seed, async (dice, log) => {
    const [short, general] = await Promise.all([openFrozenRedis(), openFrozenRedis()]);
    onTestFinished(async () => void (await Promise.all([short.store.close(), general.store.close()])));
    const stores = [wrap(short.store), takingTheGeneralWay(general.store)];
    async function both<Reply>(step: unknown, call: (store: Store) => Promise<Reply>) {
      log(step);
      const [reply, expected] = await Promise.all(stores.map(call));
      assert.deepEqual(reply, expected);
      return reply;
    }

    const workers = ['w0', 'w1', 'w2'].map((id) => ({ spec: randomWorker(dice, id), held: [] as Lease[], round: 0 }));
    for (const { spec } of workers) await both(spec, (store) => store.heartbeat(spec, []));
    const names = NAMES.slice(0, dice.pick([1, 3, 12]));
    let [made, journalled] = [0, 0];
    let last: Exchange | undefined;

    const job = () =>
      envelope({
        id: `job-${dice.chance(0.005) ? made : ++made}`,
        name: dice.pick(names),
        queue: dice.pick(['q0', 'q0', 'q1']),
        priority: dice.chance(0.1) ? 5 : 0,
        maxAttempts: 3,
        payload: dice.chance(0.02) ? JSON.stringify('é'.repeat(9000)) : `"${made}ü"`,
        ...(dice.chance(0.05) && { version: 2 }),
        ...(dice.chance(0.2) && { correlationId: dice.pick(['c0', 'c1']) }),
        ...(dice.chance(0.1) && { trace: { traceparent: `t${made}` }, meta: '{"a":1}' }),
        ...(dice.chance(0.01) && dice.pick([{ delay: 20 }, { expiresIn: 30 }])),
      });
    const outcome = (): Outcome =>
      dice.chance(0.98) ? { type: 'completed', result: dice.pick(['', '', '1', '2']) } : dice.pick([DEAD, retryIn(10)]);

    const STEP = {
      enqueue() {
        const jobs = Array.from({ length: dice.int(1, 30) }, job);
        return both(`enqueue up to ${made}`, (store) => store.enqueue(jobs));
      },
      async round() {
        const worker = dice.pick(workers);
        const ended = worker.held.splice(dice.int(0, 1), dice.int(0, 15));
        const settlements = [...ended, ...ended.slice(0, dice.chance(0.02) ? 1 : 0)].map(({ id, token }) => {
          return { id, token, outcome: outcome() };
        });
        const [workerId, round, claim] = [worker.spec.id, ++worker.round, dice.int(0, 12)];
        const request = { workerId, channel: dice.int(0, 1), round, progress: [], settlements, claim };
        last = request;
        worker.held.push(...(await both(request, (store) => store.exchange(request))).claimed);
        journalled += await short.redis.exists(`${short.prefix}journal`);
        assert.equal(await general.redis.exists(`${general.prefix}journal`), 0);
      },
      resend: () => last && both('resend', (store) => store.exchange(last as Exchange)),
      advance: () => Promise.all([short.advance(10), general.advance(10)]),
      heartbeat() {
        const { spec, held } = dice.pick(workers);
        return both(`heartbeat ${spec.id}`, (store) => store.heartbeat(spec, held));
      },
      cancel() {
        const id = `job-${dice.int(Math.max(1, made - 60), made + 1)}`;
        return both(`cancel ${id}`, (store) => store.cancel([id]));
      },
      control() {
        const change = { type: 'pause', scope: 'name', target: dice.pick(names), paused: dice.chance(0.3) } as const;
        return both(change, (store) => store.control(change));
      },
      compare: async () => assert.deepEqual(await dump(short), await dump(general)),
    };
    const weights = { enqueue: 20, round: 70, resend: 1, advance: 10, heartbeat: 1, cancel: 1, control: 1, compare: 1 };
    for (let count = 0; count < STEPS; count++) await STEP[dice.weighted(weights)]();
    await STEP.compare();
    assert.ok(journalled > 0, 'No round left a journal, so the short way was never tried.');
  });
}

test.for(seeds(8))('the short ways give the same replies and leave the same keys, seed %i', (seed) =>
  compareWays(seed),
);

test('the comparison catches a way that stores something else', async () => {
  const wrong = (store: Store): Store => ({
    ...store,
    exchange: (request) => {
      const settlements = request.settlements.map((one) => {
        return one.outcome.type === 'completed' ? { ...one, outcome: { ...one.outcome, result: '' } } : one;
      });
      return store.exchange({ ...request, settlements });
    },
  });
  await expect(compareWays(1, wrong)).rejects.toMatchObject({ message: expect.stringContaining('results') });
});
