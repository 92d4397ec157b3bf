/**
 * Sends a script or a read of signals with far less work than ioredis's general path takes, and hands the reply over as
 * soon as it is parsed. The arguments hold payloads, and this also keeps them from whatever traces ioredis's commands.
 */
import { Command, Redis } from 'ioredis';
import type { Client } from './clients.js';

/** Hears once how a sending ended. Neither function may throw. */
export interface Recipient {
  onReply(reply: unknown): void;
  onFault(error: Error): void;
}

/** The words that every sending of a command starts with, framed once. */
export interface Opening {
  name: string;
  args: readonly string[];
  framed: string;
}

function frame(words: readonly string[], isAscii: boolean): string {
  let text = '';
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    text += `$${isAscii ? word.length : Buffer.byteLength(word)}\r\n${word}\r\n`;
  }
  return text;
}

export function openingOf(name: string, ...args: string[]): Opening {
  return { name, args, framed: frame([name, ...args], false) };
}

function asText(reply: unknown): unknown {
  if (typeof reply !== 'object' || reply === null) return reply;
  return Array.isArray(reply) ? reply.map(asText) : reply.toString();
}

/**
 * V8 puts one of each command's closures straight into its old generation, so whatever a command still refers to outlives
 * it until a full collection. This one lets go of its request and its recipient, and its promise never holds the reply.
 */
class DirectCommand extends Command {
  #request: string;
  #recipient: Recipient | undefined;

  constructor(name: string, request: string, recipient: Recipient) {
    super(name);
    this.#request = request;
    this.#recipient = recipient;
  }

  override toWritable(): string {
    return this.#request;
  }

  override transformReply(reply: unknown): string {
    const recipient = this.#recipient;
    this.#request = '';
    this.#recipient = undefined;
    recipient?.onReply(asText(reply));
    return '';
  }
}

export function sendDirectly(client: Client, opening: Opening, args: readonly string[], recipient: Recipient): void {
  // A caller's client may be of another version of ioredis, or need its keys prefixed.
  if (!((client as object) instanceof Redis) || client.options.keyPrefix) {
    client.call(opening.name, opening.args.concat(args)).then(recipient.onReply, recipient.onFault);
    return;
  }
  // Most calls are all ASCII, and one measuring of the whole shows it.
  const ascii = frame(args, true);
  const framed = Buffer.byteLength(ascii) === ascii.length ? ascii : frame(args, false);
  const request = `*${1 + opening.args.length + args.length}\r\n${opening.framed}${framed}`;
  const command = new DirectCommand(opening.name, request, recipient);
  client.sendCommand(command);
  command.promise.catch(recipient.onFault);
}
