/** Follows the namespace's signal stream on a connection of its own, which exists only while someone is listening. */
import * as timers from 'node:timers/promises';
import { StoreUnavailableError } from '../../job/errors.js';
import type { Revocation, Signal } from '../store.js';
import type { Connection, Transmit } from './connection.js';
import { openingOf, sendDirectly } from './direct-command.js';
import { parseRef, unescapeName } from './keys.js';

// Taken at load, so that a test runner's fake timers cannot stall the feed.
const { setTimeout: sleep } = timers;

/** As in lua/lib/signals.lua. A read of this many entries may have come after some were trimmed. */
const SIGNALS_KEPT = 1000;
/** The wait is finite so that a dead socket is noticed. */
const BLOCK_FOR = 5000;
const RETRY_DELAY = 200;

const READ = openingOf('xread', 'BLOCK', `${BLOCK_FOR}`, 'STREAMS');

type Listener = (signal: Signal) => void;
type Entry = [id: string, fields: string[]];
type Read = [[key: string, entries: Entry[]]] | null;

/** After any break a place in the stream means nothing: the server may be a replica, or have started empty. */
interface Place {
  id: string;
  socket: unknown;
}

function parseSignal(type: string, detail: string): Signal {
  if (type === 'work') return detail === '' ? { type } : { type, name: unescapeName(detail) };
  if (type === 'finished') return { type, node: parseRef(detail) };
  if (type === 'maintenance' || type === 'schedules') return { type };
  if (type !== 'revoked') return { type: 'resync' };
  const [id = '', token = '', reason] = detail.split('\t');
  return { type, id, token, reason: reason as Revocation['reason'] };
}

export class SignalFeed {
  readonly #connect: () => Connection;
  readonly #calls: Connection;
  readonly #listeners = new Set<{ listener: Listener }>();
  #current: { redis: Connection; following: Promise<void> } | undefined;
  #closed = false;

  /** `calls` is the store's connection for everything else. */
  constructor(connect: () => Connection, calls: Connection) {
    this.#calls = calls;
    this.#connect = connect;
  }

  async subscribe(listener: Listener): Promise<() => void> {
    if (this.#closed) throw new StoreUnavailableError('The store has been closed. Connect again to use it.');
    const subscription = { listener };
    const unsubscribe = (): void => {
      if (this.#listeners.delete(subscription) && this.#listeners.size === 0) this.#disconnect();
    };
    this.#listeners.add(subscription);
    this.#current ??= this.#start();
    try {
      await this.#current.following;
    } catch (error) {
      unsubscribe();
      throw error;
    }
    return unsubscribe;
  }

  close(): void {
    this.#closed = true;
    this.#disconnect();
  }

  #disconnect(): void {
    this.#current?.redis.close();
    this.#current = undefined;
  }

  #start(): { redis: Connection; following: Promise<void> } {
    const redis = this.#connect();
    redis.start();
    return { redis, following: this.#findEnd(redis).then((end) => void this.#follow(redis, end)) };
  }

  #findEnd(redis: Connection): Promise<Place> {
    return redis.send(async (client) => {
      const socket = client.stream;
      const [last] = await client.xrevrange(redis.keys.signals, '+', '-', 'COUNT', 1);
      return { id: last?.[0] ?? '0-0', socket };
    });
  }

  async #follow(redis: Connection, start: Place): Promise<void> {
    let place: Place | undefined = start;
    while (this.#current?.redis === redis) {
      try {
        if (place === undefined) {
          place = await this.#findEnd(redis);
          this.#emit({ type: 'resync' });
        }
        place = await this.#readAfter(redis, place);
      } catch {
        // Callers learn of an outage from their own calls. This only has to outlast it.
        place = undefined;
        await sleep(RETRY_DELAY, undefined, { ref: false });
      }
    }
  }

  /** Gives the new place, or undefined if signals may have been missed. */
  #readAfter(redis: Connection, { id, socket }: Place): Promise<Place | undefined> {
    let sendings = 0;
    const transmit: Transmit = (client, { onReply: goOn, onFault }) => {
      if (++sendings > 1 || client.stream !== socket) return goOn(undefined);
      const onReply = (reply: Read): void => {
        if (this.#current?.redis !== redis) return;
        let next: string | undefined = id;
        try {
          if (reply) next = this.#emitEntries(reply[0][1]);
        } catch {
          next = undefined;
        }
        // The claim that a signal sets off is what a job is waiting for. Signals keep, so the next read goes after it.
        this.#calls.afterReplies(() => goOn(next));
      };
      sendDirectly(client, READ, [redis.keys.signals, id], { onReply, onFault });
    };
    return redis.call(transmit, (next: string | undefined) => (next ? { id: next, socket } : undefined), BLOCK_FOR);
  }

  /** Gives the ID of the last entry. */
  #emitEntries(entries: readonly Entry[]): string | undefined {
    if (entries.length >= SIGNALS_KEPT) this.#emit({ type: 'resync' });
    for (const { 1: fields } of entries) {
      for (let at = 0; at < fields.length; at += 2)
        this.#emit(parseSignal(fields[at] as string, fields[at + 1] as string));
    }
    return entries.at(-1)?.[0];
  }

  #emit(signal: Signal): void {
    for (const { listener } of this.#listeners) listener(signal);
  }
}
