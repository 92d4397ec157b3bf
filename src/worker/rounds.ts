/**
 * The claim loop. Each round settles the attempts that have ended and claims jobs for the slots that are free, in one
 * call. A busy worker keeps two rounds in flight, so that it runs one round's jobs while the store works on the other.
 */
import * as timers from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { startTimer } from '../store/deadline.js';
import type { Revocation } from '../store/store.js';
import type { Exchange, ExchangeReply, Inventory } from '../store/work.js';
import { countAttempt, measureRound } from '../telemetry/job-metrics.js';
import { untraced } from '../telemetry/tracer.js';
import type { Attempt } from './attempt.js';
import type { Events } from './events.js';
import type { Faults } from './faults.js';
import type { Host } from './host.js';
import type { WorkerSettings } from './options.js';
import { reportEnding } from './report.js';
import { Running } from './running.js';
import { type Parcel, Unsent } from './unsent.js';
import type { Vitals } from './vitals.js';

// Taken at load, so that a test runner's fake timers cannot stall the loop.
const { setImmediate } = timers;
const { nextTick } = process;

const LARGEST_ROUND = 250;
/** With fewer slots than this, halving a round costs more than overlapping two gains. */
const FEWEST_TO_SPLIT = 8;
const RESEND_DELAY = 250;
/** After this many, one waits a turn. A store that answers with no I/O would otherwise keep timers from running. */
const MOST_PROMPT_PUMPS = 32;

export interface RoundsParts {
  workerId: string;
  host: Host;
  settings: WorkerSettings;
  events: Events;
  faults: Faults;
  vitals: Vitals;
  /** The store does not know this worker. */
  onUnknown(): void;
  onSettled(count: number): void;
}

interface Flight {
  request: Exchange;
  parcel: Parcel;
  /** By the monotonic clock. */
  sentAt: number;
  answeredAt: number;
  /** A revocation can overtake the reply that brings its job, so each is kept while rounds from before it are out. */
  revoked: Revocation[];
}

export class Rounds {
  readonly running: Running;
  /** How many jobs have been claimed so far. */
  claimedCount = 0;
  readonly #parts: RoundsParts;
  readonly #roundSize: number;
  readonly #unsent = new Unsent();
  readonly #idleWaits = new Set<{ resolve(): void; reject(error: unknown): void }>();
  /** By channel. */
  readonly #flights: (Flight | undefined)[] = [undefined, undefined];
  #state: 'new' | 'claiming' | 'finishing' | 'handing-back' | 'closed' = 'new';
  #lastRound = 0;
  /** Slots that rounds in flight may fill. */
  #reserved = 0;
  /** There has been word of work since the last claim was sent. */
  #woken = false;
  /** The last claim was met in full. */
  #hasBacklog = false;
  #isPumpDue = false;
  /** Jobs that a handler made must reach the store before its ending does. */
  #mustWaitATurn = false;
  #promptPumps = 0;
  #alarm: { at: number; cancel(): void } | undefined;

  constructor(parts: RoundsParts) {
    const { host, settings, events } = parts;
    const { concurrency, handlers, services } = settings;
    this.#parts = parts;
    this.#roundSize = concurrency < FEWEST_TO_SPLIT ? concurrency : Math.min(LARGEST_ROUND, Math.ceil(concurrency / 2));
    this.running = new Running({
      around: { host, services, reportProgress: (attempt, value) => this.#reportProgress(attempt, value) },
      handlers,
      events,
      vitals: parts.vitals,
      onEnd: (attempt, ending) => {
        this.#mustWaitATurn ||= attempt.mayHaveSent;
        if (ending) this.#unsent.addEnding(attempt, ending);
        else this.#woken = true;
        this.#pumpSoon();
      },
    });
  }

  get #isClosed(): boolean {
    return this.#state === 'closed';
  }

  startClaiming(): void {
    this.#state = 'claiming';
    this.wake();
  }

  stopClaiming(): void {
    this.#state = 'finishing';
    this.#alarm?.cancel();
    this.#pumpSoon();
  }

  handBack(): void {
    this.#state = 'handing-back';
    this.running.close();
  }

  /** Gives up on whatever has not reached the store. */
  close(): void {
    this.#state = 'closed';
    while (!this.#unsent.isEmpty) this.#unsent.take(LARGEST_ROUND).delivered();
    for (const wait of this.#idleWaits) wait.resolve();
  }

  /** With no round under way there is nothing to gather, and a job is waiting, so the claim leaves at once. */
  wake(): void {
    this.#woken = true;
    if (this.#isPumpDue || this.#flights[0] || this.#flights[1]) return void this.#pumpSoon();
    this.#isPumpDue = true;
    untraced(this.#pumpOrGather);
  }

  revoke(revocation: Revocation): void {
    for (const flight of this.#flights) flight?.revoked.push(revocation);
    this.running.revoke(revocation);
  }

  /** A stopping worker has none: it drops the jobs of late rounds, and retiring hands those back at no cost. */
  inventory(): Inventory | undefined {
    if (this.#state !== 'claiming') return undefined;
    const open = this.#flights.flatMap((flight) => flight?.request ?? []);
    return {
      unsettled: this.#unsent
        .endedLeases()
        .concat(open.flatMap(({ settlements }) => settlements.map(({ id, token }) => ({ id, token })))),
      openRound: Math.min(this.#lastRound + 1, ...open.map(({ round }) => round)),
    };
  }

  /** Resolves when nothing is running, unsettled or known to be claimable. `failFast` makes a store fault reject it. */
  idle(failFast: boolean): Promise<void> {
    if (this.#state === 'closed') return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.#idleWaits.add({ resolve, reject: failFast ? reject : () => undefined });
      this.#pumpSoon();
    });
  }

  async #reportProgress(attempt: Attempt, value: string): Promise<void> {
    if (attempt.endedAt !== undefined) return;
    const stored = this.#unsent.addProgress(attempt, value);
    this.#pumpSoon();
    // A handler that awaits its progress should not stand still for as long as the store is away.
    if (!this.#parts.faults.isFailing) await stored;
  }

  #pumpSoon(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    untraced(() => nextTick(this.#pumpOrGather));
  }

  /** Whatever ends in this turn of the event loop goes in one round, unless that round is already as full as it can get. */
  readonly #pumpOrGather = (): void => {
    const mayGrow = this.running.size > 0 && this.#unsent.endedCount < this.#roundSize && !this.#unsent.isEmpty;
    if (!mayGrow && !this.#mustWaitATurn && ++this.#promptPumps < MOST_PROMPT_PUMPS) {
      this.#pump();
    } else {
      this.#promptPumps = 0;
      setImmediate(this.#pump);
    }
  };

  readonly #pump = (): void => {
    this.#isPumpDue = false;
    this.#mustWaitATurn = false;
    if (this.#state === 'closed') return;
    for (let channel = 0; channel < this.#flights.length; channel++) {
      if (!this.#flights[channel] && !this.#sendRound(channel)) break;
    }
    if (this.#idleWaits.size === 0 || this.running.size > 0 || this.#flights.some(Boolean)) return;
    for (const wait of this.#idleWaits) wait.resolve();
    this.#idleWaits.clear();
  };

  /** False if there is nothing to say or to ask for. */
  #sendRound(channel: number): boolean {
    const isFull = this.#reserved + this.running.size === this.#parts.settings.concurrency;
    if (this.#unsent.isEmpty && (isFull || !(this.#woken || this.#hasBacklog))) return false;
    const parcel = this.#unsent.take(this.#roundSize);
    const { settlements, progress } = parcel;
    const free = this.#parts.settings.concurrency - this.running.size - this.#reserved - this.#unsent.endedCount;
    // Settling may release a continuation or a limit, and asking costs no extra trip.
    const shouldAsk = this.#state === 'claiming' && (this.#woken || this.#hasBacklog || settlements.length > 0);
    const claim = shouldAsk ? Math.max(0, Math.min(free, this.#roundSize)) : 0;
    if (claim === 0 && settlements.length === 0 && progress.length === 0) return false;

    if (claim > 0) this.#woken = false;
    const request = { workerId: this.#parts.workerId, channel, round: ++this.#lastRound, progress, settlements, claim };
    const flight: Flight = { request, parcel, sentAt: 0, answeredAt: 0, revoked: [] };
    this.#flights[channel] = flight;
    this.#reserved += claim;
    this.#send(flight);
    return true;
  }

  #send(flight: Flight): void {
    flight.sentAt = performance.now();
    try {
      this.#parts.host.store.exchange(flight.request).then(
        (reply) => this.#onReply(flight, reply),
        (error) => this.#sendAgain(flight, error),
      );
    } catch (error) {
      void Promise.resolve().then(() => this.#sendAgain(flight, error));
    }
  }

  /** The same round goes again until it is answered: the store may have claimed jobs for it. */
  async #sendAgain(flight: Flight, error: unknown): Promise<void> {
    if (!this.#isClosed) {
      this.#parts.faults.failed('claim', error);
      for (const wait of this.#idleWaits) wait.reject(error);
      flight.parcel.delivered();
      // A stop need not wait for a mere claim: retiring hands back whatever it took.
      const isNeeded = this.#state === 'claiming' || flight.parcel.ended.length > 0;
      if (isNeeded) await sleep(RESEND_DELAY);
      if (isNeeded && !this.#isClosed) return this.#send(flight);
    }
    this.#land(flight, undefined);
  }

  #onReply(flight: Flight, reply: ExchangeReply): void {
    this.#parts.faults.succeeded('claim');
    flight.answeredAt = performance.now();
    // Two replies that come together would send two rounds together, and the store and the worker would take turns to
    // stand idle from then on. So the first one's round leaves before the second one's jobs start.
    if (this.#isPumpDue && this.#hasBacklog) nextTick(() => this.#land(flight, reply));
    else this.#land(flight, reply);
  }

  #land(flight: Flight, reply: ExchangeReply | undefined): void {
    flight.parcel.delivered();
    try {
      if (!reply) return;
      this.#accept(flight, reply);
      measureRound(this.#parts.host.telemetry.recorder, flight, reply);
    } finally {
      // Not before its jobs have their slots, since a listener or a handler may cause a wake.
      this.#flights[flight.request.channel] = undefined;
      this.#reserved -= flight.request.claim;
      this.#pumpSoon();
    }
  }

  #accept({ request, parcel: { ended }, revoked }: Flight, reply: ExchangeReply): void {
    const { host, events, faults } = this.#parts;
    let index = 0;
    for (const { attempt, ending } of ended) {
      const status = reply.settled[index++] ?? null;
      countAttempt(host.telemetry.recorder, attempt, status ? ending.outcome : undefined);
      reportEnding(attempt, ending, status, events, host.logger);
    }
    this.#parts.onSettled(ended.length);
    // Jobs that arrive this late go back unstarted, when the worker retires.
    if (this.#state === 'handing-back' || this.#state === 'closed') return;
    if (!reply.known) this.#parts.onUnknown();
    if (request.claim > 0) this.#hasBacklog = reply.claimed.length === request.claim;
    if (reply.wakeIn !== null && this.#state === 'claiming') this.#setAlarm(reply.wakeIn);
    this.claimedCount += reply.claimed.length;
    for (const job of reply.claimed) {
      if (revoked.length > 0 && revoked.some(({ id, token }) => id === job.id && token === job.token)) continue;
      try {
        this.running.start(job);
      } catch (error) {
        faults.failed('start', error);
      }
    }
  }

  #setAlarm(delay: number): void {
    const at = performance.now() + delay;
    if (delay === 0) this.#woken = true;
    if (delay === 0 || (this.#alarm && this.#alarm.at <= at)) return;
    this.#alarm?.cancel();
    const cancel = startTimer(delay, () => {
      this.#alarm = undefined;
      this.wake();
    });
    this.#alarm = { at, cancel };
  }
}
