/** The fresh process in which one step of a scenario runs. It sends back what the step measured. */
import { once } from 'node:events';
import { Redis } from 'ioredis';
import type { Trial } from '../scenario.js';
import { SCENARIOS } from '../scenarios/index.js';

export interface StepRequest extends Omit<Trial, 'redis' | 'passTurn'> {
  scenario: string;
  step: number;
}

const request: StepRequest = JSON.parse(process.argv[2] ?? '');
const step = SCENARIOS.find(({ name }) => name === request.scenario)?.steps[request.step];
if (step === undefined) throw new Error(`${request.scenario} has no step ${request.step}.`);

function passTurn(): Promise<unknown> {
  process.send?.('pass');
  return once(process, 'message');
}

process.once('disconnect', () => process.exit(1));
const redis = new Redis(request.url);
await redis.ping();
process.send?.(await step({ ...request, redis, passTurn }), () => process.exit(0));
