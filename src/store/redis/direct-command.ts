/**
 * Sends the commands on a job's path by writing to ioredis's socket and joining its queue of commands that await a reply.
 * Making and sending one of its own commands adds about 5% to an idle job's wait, keeps requests and replies alive until
 * a full garbage collection, and shows payloads to whatever traces ioredis. The socket and the queue are in its types but
 * not in its manual, so package.json allows only the minor version that the tests run on.
 */
import { Redis } from 'ioredis';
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

function frame(start: string, words: readonly string[], isAscii: boolean): string {
  let text = start;
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    text += `$${isAscii ? word.length : Buffer.byteLength(word)}\r\n${word}\r\n`;
  }
  return text;
}

export function openingOf(name: string, ...args: string[]): Opening {
  return { name, args, framed: frame('', [name, ...args], false) };
}

function asText(reply: unknown): unknown {
  if (typeof reply !== 'object' || reply === null) return reply;
  return Array.isArray(reply) ? reply.map(asText) : reply.toString();
}

export function sendDirectly(client: Client, opening: Opening, args: readonly string[], recipient: Recipient): void {
  // A caller's client may be of another version of ioredis, or need its keys prefixed.
  if (!((client as object) instanceof Redis) || client.options.keyPrefix) {
    client.call(opening.name, opening.args.concat(args)).then(recipient.onReply, recipient.onFault);
    return;
  }
  const { stream } = client;
  if (!stream.writable) return void recipient.onFault(new Error('The connection is closing.'));
  const start = `*${1 + opening.args.length + args.length}\r\n${opening.framed}`;
  // Most calls are all ASCII, and one measuring of the whole shows it.
  const ascii = frame(start, args, true);
  const request = Buffer.byteLength(ascii) === ascii.length ? ascii : frame(start, args, false);
  const resolve = (reply: unknown): void => recipient.onReply(asText(reply));
  const command = { name: opening.name, args: [], resolve, reject: recipient.onFault };
  client.commandQueue.push({ command, stream, select: 0 });
  stream.write(request);
}
