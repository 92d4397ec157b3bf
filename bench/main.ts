/** `npm run bench`: runs each scenario on each system, one at a time on one private Redis, and prints a Markdown report. */
import { rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { Redis } from 'ioredis';
import { startRedis } from '../scripts/private-redis.js';
import { bundlePrograms } from './bundle.js';
import { scenarioSection, targetsSection } from './report.js';
import { type Plan, runScenario } from './run.js';
import type { Outcome, Scenario } from './scenario.js';
import { GROUPS, SCENARIOS } from './scenarios/index.js';
import { SYSTEMS } from './system.js';
import { judgeTargets } from './targets.js';

interface Flags extends Omit<Plan, 'url' | 'programs'> {
  json?: string;
}

const RUNS = 5;

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number of 1 or more.');
  return Number(text);
}

async function describeSetting(url: string): Promise<string> {
  const redis = new Redis(url);
  const info = await redis.info('server').finally(() => redis.disconnect());
  const versionOf = (name: string): string => createRequire(import.meta.url)(`${name}/package.json`).version;
  return [
    `${cpus().length} x ${cpus()[0]?.model}`,
    `Node ${process.versions.node}`,
    `BullMQ ${versionOf('bullmq')}`,
    `bee-queue ${versionOf('bee-queue')}`,
    `Redis ${/redis_version:(\S+)/.exec(info)?.[1]} on loopback with no persistence`,
  ].join(', ');
}

async function report(chosen: Scenario[], plan: Plan, json: string | undefined): Promise<void> {
  const setting = await describeSetting(plan.url);
  const isTrial = plan.jobs !== undefined || plan.runs < RUNS;
  const scenarios: Outcome[] = [];
  // Written at each stage, so that a bad path shows at once and a failure late in a run loses little.
  const save = async (): Promise<void> => {
    const document = { setting, isTrial, scenarios, targets: judgeTargets(scenarios) };
    if (json !== undefined) await writeFile(json, `${JSON.stringify(document, null, 2)}\n`);
  };
  await save();
  console.log(`${setting}.`);
  for (const scenario of chosen) {
    const outcome = await runScenario(scenario, plan);
    scenarios.push(outcome);
    console.log(`\n${scenarioSection(outcome)}`);
    await save();
  }
  const verdicts = judgeTargets(scenarios);
  if (verdicts.some(({ holds }) => holds !== null)) {
    console.log(`\n${targetsSection(verdicts)}`);
    if (isTrial)
      console.log(
        `\nThis is only a trial: the targets are set for each scenario's own size, and ${RUNS} runs or more.`,
      );
  }
  console.log(`\nThe run took ${(process.uptime() / 60).toFixed(1)} minutes.`);
}

async function benchmark(names: string[], { json, ...flags }: Flags): Promise<void> {
  const chosen = SCENARIOS.filter((scenario) =>
    names.some((name) => name === scenario.name || GROUPS[name]?.includes(scenario)),
  );
  const server = await startRedis();
  const programs = await bundlePrograms();
  try {
    await report(chosen, { ...flags, systems: [...new Set(flags.systems)], url: server.url, programs }, json);
  } finally {
    await server.stop();
    await rm(programs, { recursive: true });
  }
}

const namesOf = (scenarios: Scenario[]): string[] => scenarios.map(({ name }) => name);
const listing = [
  '\nScenarios:',
  ...SCENARIOS.map(({ name, summary }) => `  ${name.padEnd(16)} ${summary}`),
  '\nGroups:',
  ...Object.entries(GROUPS).map(([name, members]) => `  ${name.padEnd(16)} ${namesOf(members).join(' ')}`),
];
const systemNames = Object.keys(SYSTEMS);

await new Command('npm run bench --')
  .addArgument(
    new Argument('[names...]', 'scenarios, or groups of them')
      .choices([...Object.keys(GROUPS), ...namesOf(SCENARIOS)])
      .default(['default']),
  )
  .option('--runs <count>', 'runs of each scenario on each system', count, RUNS)
  .option('--jobs <count>', "jobs in each run, in place of the scenario's own size", count)
  .addOption(new Option('--systems <names...>', 'which to compare').choices(systemNames).default(systemNames))
  .option('--slow-peers', 'run backlog-10x on the other systems too, and not on Flotilla alone')
  .option('--json <file>', "write every run's figures, and the targets, to this file as well")
  .addHelpText('after', listing.join('\n'))
  .action(benchmark)
  .parseAsync();
