/**
 * One connection to Redis, on which no call hangs. A call waits for the connection to be ready, is sent again after a
 * reconnect (every script is safe to repeat), and at its deadline is rejected and never sent again.
 */
import { createHash } from 'node:crypto';
import * as timers from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreUnavailableError } from '../../job/errors.js';
import type { Client, ClientSource } from './clients.js';
import { Deadlines, type Watched } from './deadlines.js';
import { type Opening, openingOf, type Recipient, sendDirectly } from './direct-command.js';
import { isFromReplica, isFromWrongNode, isPassing, isReply, reasonOf, translate } from './faults.js';
import type { Keys } from './keys.js';
import { LUA } from './lua.generated.js';

export type ScriptName = keyof typeof LUA;

// Taken at load, so that a test runner's fake timers cannot stall a wait.
const { setTimeout } = timers;

const RESEND_DELAY = 50;
/** Node's clock is coarse, and a timer of 1 ms may ring at once. */
const PATIENCE = 2;

const digestOf = (name: ScriptName): string => createHash('sha1').update(LUA[name]).digest('hex');

/** One sending of a call. It is told `hasRun` if it has had an effect that a later refusal does not undo. */
interface Sending extends Recipient {
  hasRun(): void;
}

export type Transmit = (client: Client, sending: Sending) => void;

const unchanged = <Reply>(reply: Reply): Reply => reply;

interface Call extends Watched {
  transmit: Transmit;
  read(reply: unknown): unknown;
  resolve(value: unknown): void;
  reject(error: unknown): void;
  /** True from when it is sent until Redis answers it, and for good if one sending was never answered. */
  mayHaveRun: boolean;
  /** How many replies the connection had had when the call was made. */
  repliesBefore: number;
}

export class Connection {
  readonly keys: Keys;
  readonly label: string;
  readonly #client: Client;
  readonly #isCluster: boolean;
  readonly #timeout: number;
  readonly #calls = new Deadlines<Call>((call) => this.#expire(call));
  readonly #awaitingReady = new Set<Call>();
  readonly #loadedScripts = new Map<ScriptName, Opening>();
  #lastFault: Error | undefined;
  #replies = 0;
  #awaited: { replies: number; listener(): void } | undefined;
  #patience: NodeJS.Timeout | undefined;
  #isHangingUp = false;
  #closed = false;

  constructor(source: ClientSource, keys: Keys, timeout: number) {
    this.keys = keys;
    this.label = source.label;
    this.#isCluster = source.isCluster;
    this.#timeout = timeout;
    this.#client = source.create(keys.meta);
    this.#client.on('error', (error: Error) => {
      this.#lastFault = error;
    });
    this.#client.on('close', () => {
      this.#isHangingUp = false;
    });
    this.#client.on('ready', () => {
      // ioredis listens in a way that leaves Node buffering each reply for a tick. Any ordinary listener ends that.
      this.#client.stream.on('data', () => undefined);
      this.#loadedScripts.clear();
      const waiting = [...this.#awaitingReady];
      this.#awaitingReady.clear();
      for (const call of waiting) this.#transmit(call);
    });
  }

  /** Connects, and gives up at the first fault, which at start-up is more likely a wrong URL than an outage. */
  async open(): Promise<void> {
    const onError = (error: Error): void => {
      for (const call of this.#calls.items()) this.#fail(call, translate(error, this.label));
    };
    this.#client.once('error', onError);
    this.start();
    try {
      await this.send(async () => undefined);
    } finally {
      this.#client.off('error', onError);
    }
  }

  /** Connects in the background, for as long as it takes. */
  start(): void {
    // A failure also comes as an 'error' event, and ioredis goes on trying.
    this.#client.connect().catch(() => undefined);
  }

  script<Reply>(name: ScriptName, args: readonly string[] = []): Promise<Reply> {
    return this.scriptThen(name, args, unchanged<Reply>);
  }

  scriptThen<Reply, Value>(
    name: ScriptName,
    args: readonly string[],
    read: (reply: Reply) => Value | Promise<Value>,
  ): Promise<Value> {
    return this.call((client, sending) => this.#sendScript(client, name, args, sending), read);
  }

  /** Sends a script once, from within `send`. */
  evaluate<Reply>(client: Client, name: ScriptName, args: readonly string[] = []): Promise<Reply> {
    return new Promise((onReply, onFault) => this.#sendScript(client, name, args, { onReply, onFault }));
  }

  /** Runs commands that are safe to repeat. `blocksFor` extends the deadline of a blocking one. */
  send<Reply>(commands: (client: Client, hasRun: () => void) => Promise<Reply>, blocksFor = 0): Promise<Reply> {
    const transmit: Transmit = (client, { onReply, onFault, hasRun }) =>
      commands(client, hasRun).then(onReply, onFault);
    return this.call(transmit, unchanged<Reply>, blocksFor);
  }

  /** As `send(...).then(read)`, with one promise in all: while a correlation ID is in use, each runs async hooks. */
  call<Reply, Value>(
    transmit: Transmit,
    read: (reply: Reply) => Value | Promise<Value>,
    blocksFor = 0,
  ): Promise<Value> {
    if (this.#closed) return Promise.reject(this.#closedError(false));
    return new Promise((resolve, reject) => {
      const repliesBefore = this.#replies;
      const call: Call = {
        transmit,
        read,
        resolve,
        reject,
        mayHaveRun: false,
        repliesBefore,
        deadline: Number.NaN,
        place: 0,
      };
      this.#calls.add(call, this.#timeout + blocksFor);
      this.#transmit(call);
    });
  }

  /** Calls `listener` when the calls now in flight have been answered, or after about 2 ms. It ends an earlier wait. */
  afterReplies(listener: () => void): void {
    if (this.#awaited) this.#endWait();
    if (this.#calls.size === 0) return void listener();
    this.#awaited = { replies: this.#replies + this.#calls.size, listener };
    // One timer serves every wait and is never cleared, since both would come out of a job's time.
    this.#patience = this.#patience?.refresh() ?? setTimeout(() => this.#endWait(), PATIENCE).unref();
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#calls.items()) this.#fail(call, this.#closedError(call.mayHaveRun));
    this.#calls.cancelTimer();
    this.#client.disconnect();
  }

  #sendScript(client: Client, name: ScriptName, args: readonly string[], recipient: Recipient): void {
    let opening = this.#loadedScripts.get(name);
    if (!opening) {
      // The first use carries the source, so that calls behind it keep their order rather than bounce on NOSCRIPT.
      const keys = ['2', this.keys.meta, this.keys.neverSet];
      opening = openingOf('eval', LUA[name], ...keys);
      this.#loadedScripts.set(name, openingOf('evalsha', digestOf(name), ...keys));
    }
    sendDirectly(client, opening, args, recipient);
  }

  #transmit(call: Call): void {
    if (!this.#calls.has(call)) return;
    if (this.#client.status !== 'ready') return void this.#awaitingReady.add(call);
    let wasInDoubt = call.mayHaveRun;
    call.mayHaveRun = true;
    call.transmit(this.#client, {
      hasRun: () => {
        wasInDoubt = true;
      },
      onReply: (reply) => this.#answer(call, reply),
      onFault: (error) => {
        if (isReply(error)) call.mayHaveRun = wasInDoubt;
        this.#recover(call, error);
      },
    });
  }

  #answer(call: Call, reply: unknown): void {
    this.#replies++;
    this.#lastFault = undefined;
    // Reading a reply can start further calls, so one that comes too late is left unread.
    if (this.#calls.has(call)) {
      this.#calls.delete(call);
      try {
        call.resolve(call.read(reply));
      } catch (error) {
        call.reject(error);
      }
    }
    if (this.#awaited && this.#replies >= this.#awaited.replies) this.#endWait();
  }

  #endWait(): void {
    const awaited = this.#awaited;
    this.#awaited = undefined;
    awaited?.listener();
  }

  #fail(call: Call, error: Error): void {
    this.#calls.delete(call);
    this.#awaitingReady.delete(call);
    call.reject(error);
  }

  #recover(call: Call, error: Error): void {
    if (!this.#calls.has(call)) return;
    if (isReply(error)) this.#replies++;
    if (error.message.startsWith('NOSCRIPT')) {
      this.#loadedScripts.clear();
      this.#transmit(call);
    } else if (!isPassing(error) || (!this.#isCluster && error.message.startsWith('MOVED'))) {
      // A refusal proves nothing about an earlier sending whose reply was lost.
      this.#fail(call, call.mayHaveRun ? this.#unansweredError(call, error) : translate(error, this.label));
    } else if (!isReply(error) && this.#client.status !== 'ready') {
      this.#awaitingReady.add(call);
    } else {
      this.#lastFault = error;
      // ASK is not followed. While a slot moves its keys are on two nodes, so calls wait for the MOVED that ends that.
      if (isFromReplica(error) || isFromWrongNode(error)) this.#reconnect();
      void sleep(RESEND_DELAY).then(() => this.#transmit(call));
    }
  }

  #expire(call: Call): void {
    this.#fail(call, this.#unansweredError(call, this.#lastFault));
    // Total silence may be a half-open socket, which nothing else would notice for many minutes.
    if (this.#replies === call.repliesBefore) this.#reconnect();
  }

  #reconnect(): void {
    if (this.#isHangingUp || (this.#client.status !== 'ready' && this.#client.status !== 'connect')) return;
    this.#isHangingUp = true;
    this.#client.disconnect(true);
  }

  #unansweredError(call: Call, fault: Error | undefined): Error {
    const why = fault ? ` (${reasonOf(fault)})` : '';
    return new StoreUnavailableError(`Redis at ${this.label} did not answer within ${this.#timeout} ms${why}.`, {
      outcomeUnknown: call.mayHaveRun,
    });
  }

  #closedError(outcomeUnknown: boolean): Error {
    return new StoreUnavailableError('The store has been closed. Connect again to use it.', { outcomeUnknown });
  }
}
