/** Runs one scenario: each system in turn, several times over, with each step in a fresh process. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import type { StepRequest } from './programs/step.js';
import type { Measures, Outcome, Scenario } from './scenario.js';
import type { SystemName, Target } from './system.js';
import { Turns } from './turns.js';

export interface Plan {
  runs: number;
  jobs?: number;
  systems: SystemName[];
  slowPeers?: boolean;
  url: string;
  /** The folder that `bundlePrograms` gave. */
  programs: string;
}

const STEP_TIMEOUT_MS = 30 * 60_000;

async function runStep(programs: string, request: StepRequest, turns: Turns): Promise<Measures> {
  let endTurn = await turns.take();
  const child = fork(join(programs, 'step.js'), [JSON.stringify(request)], {
    execArgv: ['--expose-gc'],
    timeout: STEP_TIMEOUT_MS,
  });
  let measures: Measures | undefined;
  child.on('message', async (message: Measures | 'pass') => {
    if (message !== 'pass') {
      measures = message;
      return;
    }
    endTurn();
    endTurn = await turns.take();
    child.send('go');
  });
  await once(child, 'close');
  endTurn();
  if (measures === undefined) throw new Error(`${request.scenario} failed on ${request.system}.`);
  return measures;
}

/** On a connection that does not last, so that a step which counts connections finds only its own. */
async function empty(url: string): Promise<void> {
  const redis = new Redis(url);
  await redis.flushall('SYNC').finally(() => redis.disconnect());
}

async function runTrial(scenario: Scenario, target: Target, programs: string, turns: Turns): Promise<Measures> {
  const folder = await mkdtemp(join(programs, 'trial-'));
  const earlier: Measures = {};
  for (const step of scenario.steps.keys()) {
    const request = { ...target, scenario: scenario.name, step, folder, earlier };
    Object.assign(earlier, await runStep(programs, request, turns));
  }
  await rm(folder, { recursive: true });
  return earlier;
}

function systemsFor({ systems, isSlow }: Scenario, plan: Plan): SystemName[] {
  const allowed = isSlow && !plan.slowPeers ? ['flotilla'] : (systems ?? plan.systems);
  return plan.systems.filter((system) => allowed.includes(system));
}

export async function runScenario(scenario: Scenario, plan: Plan): Promise<Outcome> {
  const jobs = plan.jobs ?? scenario.jobs;
  const outcome: Outcome = { name: scenario.name, summary: scenario.summary, jobs, systems: {} };
  const systems = systemsFor(scenario, plan);
  const able: [SystemName, Measures[]][] = [];
  for (const system of systems) {
    const [unable, runs] = [scenario.unable?.[system], []];
    outcome.systems[system] = unable === undefined ? { runs } : { unable };
    if (unable === undefined) able.push([system, runs]);
  }
  const turns = new Turns();
  for (let run = 0; run < (scenario.runsOnce ? 1 : plan.runs); run++) {
    // The order alternates, so that a drift in the machine's speed favours no system.
    const ordered = run % 2 === 0 ? able : able.toReversed();
    for (const together of scenario.takesTurns ? [ordered] : ordered.map((one) => [one])) {
      await empty(plan.url);
      const trials = together.map(async ([system, runs]) => {
        runs.push(await runTrial(scenario, { system, url: plan.url, jobs }, plan.programs, turns));
      });
      await Promise.all(trials);
    }
  }
  return outcome;
}
