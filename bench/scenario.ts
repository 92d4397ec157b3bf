/** The shape of a scenario. To add one, write it in scenarios/ and list it in scenarios/index.ts. */
import type { Redis } from 'ioredis';
import type { SystemName, Target } from './system.js';

/** Figures by their label, which includes the unit. */
export type Measures = Record<string, number>;

/** One run of one scenario on one system, which starts on an empty Redis. */
export interface Trial extends Target {
  /** A connection of the benchmark's own, for the server's statistics. */
  redis: Redis;
  /** An empty folder that lasts for all the steps. */
  folder: string;
  /** What the steps before this one measured. */
  earlier: Measures;
  /** In a scenario that `takesTurns`, waits while each other system has a turn. */
  passTurn(): Promise<unknown>;
}

export interface Scenario {
  name: string;
  summary: string;
  /** The size, unless `--jobs` gives another. */
  jobs: number;
  /** Every system, unless this names some. */
  systems?: SystemName[];
  /** Systems that lack the feature, with the words that stand in place of their figures. */
  unable?: Partial<Record<SystemName, string>>;
  /** True if Flotilla runs it alone, unless `--slow-peers` is given. */
  isSlow?: boolean;
  /** True if it counts what timers do, so that more runs would tell nothing more. */
  runsOnce?: boolean;
  /**
   * True if the systems of a run are up together, and alternate whenever a step passes its turn. A small difference is
   * otherwise lost in the machine's drift from one system's run to the next's.
   */
  takesTurns?: boolean;
  /** Run in order, each in a fresh process. A step throws if a job was lost or ran twice. */
  steps: Array<(trial: Trial) => Promise<Measures>>;
}

/** All that one scenario measured. */
export interface Outcome {
  name: string;
  summary: string;
  jobs: number;
  /** Each system that was asked for, with the measures of each run, or with why it has none. */
  systems: Partial<Record<SystemName, { runs: Measures[] } | { unable: string }>>;
}
