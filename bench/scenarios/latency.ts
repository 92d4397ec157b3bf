import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { clockMs } from '../clock.js';
import type { Measures, Scenario, Trial } from '../scenario.js';
import { quantile } from '../statistics.js';
import { type System, withSystem } from '../system.js';
import { loadWorkers } from '../worker-process.js';
import { openLedger, payload, untilCompleted } from '../workload.js';

/** Long enough for the worker to settle the last job and go back to waiting. */
const IDLE_MS = 5;
const WARM_UP = 100;
const JOBS_A_TURN = 50;
const CONCURRENCY = 10;

async function timeStarts(trial: Trial, system: System, nextStart: () => Promise<number>): Promise<Measures> {
  const total = WARM_UP + trial.jobs;
  const delays: number[] = [];
  for (let index = 0; index < total; index++) {
    const opensTurn = index % JOBS_A_TURN === 0;
    if (opensTurn) await sleep(IDLE_MS).then(trial.passTurn);
    await sleep(IDLE_MS);
    const started = nextStart();
    const calledAt = clockMs();
    const [startedAt] = await Promise.all([started, system.enqueue(payload(index))]);
    // A turn's first job follows a far longer pause than the rest, and such jobs would make up the p99.
    if (index >= WARM_UP && !opensTurn) delays.push(startedAt - calledAt);
  }
  await untilCompleted(system, total);
  return { 'p50, ms': quantile(delays, 0.5), 'p99, ms': quantile(delays, 0.99) };
}

function inOneProcess(trial: Trial): Promise<Measures> {
  return withSystem(trial, async (system) => {
    const ledger = openLedger(WARM_UP + trial.jobs);
    const starts = new EventEmitter();
    await system.work({
      concurrency: CONCURRENCY,
      onJob(input) {
        starts.emit('start', clockMs());
        ledger.record(input);
      },
    });
    const measures = await timeStarts(trial, system, async () => (await once(starts, 'start'))[0]);
    ledger.verify();
    return measures;
  });
}

function inTwoProcesses(trial: Trial): Promise<Measures> {
  const target = { ...trial, jobs: WARM_UP + trial.jobs };
  return withSystem(target, async (system) => {
    const worker = await loadWorkers(1, { target, concurrency: CONCURRENCY, timesStarts: true });
    await worker.start();
    const measures = await timeStarts(trial, system, worker.nextStart);
    await worker.stop();
    return measures;
  });
}

export const latency: Scenario = {
  name: 'latency',
  summary: 'from the enqueue call to the start of the handler, with an idle worker in the same process',
  jobs: 1000,
  takesTurns: true,
  steps: [inOneProcess],
};

export const latencyApart: Scenario = {
  name: 'latency-apart',
  summary: 'from the enqueue call to the start of the handler, with an idle worker in another process',
  jobs: 500,
  takesTurns: true,
  steps: [inTwoProcesses],
};
