/** A round as lua/exchange.lua takes and answers it. This runs for every job, so it allocates little. */
import { StoreUnavailableError } from '../../job/errors.js';
import { quote } from '../../job/options.js';
import type { JobStatus } from '../../job/status.js';
import type { ClaimedJob, Exchange, ExchangeReply, Lease, Outcome } from '../work.js';
import type { Connection } from './connection.js';
import { openingOf, sendDirectly } from './direct-command.js';
import type { Extras } from './encode.js';
import { parseKind } from './keys.js';
import { parseBody } from './record.js';

type Reply = (string | null)[];

interface Report {
  count: number;
  token: string;
  type: 'progress' | Outcome['type'];
  delay: string;
  text: string;
}

const KEPT = '([^\\0]*)\\0';
const SKIPPED = '[^\\0]*\\0';
const LANE = '([^\\0:]+:[^\\0:]+:-?\\d+:\\w+)\\0';
const HEAD = /^([01])\n(\d+)\n(\d*)\n([^\n]*)\n([^\n]*)\n([^\n]*)/;
/**
 * Takes a record's attempts, extras, lane, max attempts, run at, created at, correlation ID and traceparent. It must
 * match whatever parse_job in lua/lib/job.lua accepts, or a round could be refused for ever.
 */
const CLAIMED = new RegExp(`\\n${KEPT}${KEPT}${SKIPPED}${LANE}${KEPT.repeat(5)}(?=\\n|$)`, 'y');

const READ_BODIES = openingOf('hmget');
const NO_EXTRAS: Extras = {};

/** Jobs that were claimed together and ended alike share one report. */
function report(reports: Report[], { token }: Lease, type: Report['type'], text: string, delay: string): void {
  const last = reports.length > 0 ? reports[reports.length - 1] : undefined;
  if (last?.token === token && last.type === type && last.delay === delay && last.text === text) last.count++;
  else reports.push({ count: 1, token, type, delay, text });
}

/** As lua/lib/reports.lua describes. */
function argsOf({ workerId, channel, round, claim, progress, settlements }: Exchange): string[] {
  const args = [workerId, `${channel}`, `${round}`, `${claim}`, `${progress.length + settlements.length}`];
  const reports: Report[] = [];
  for (const update of progress) {
    args.push(update.id);
    report(reports, update, 'progress', update.value, '');
  }
  for (const settlement of settlements) {
    const { id, outcome } = settlement;
    args.push(id);
    if (outcome.type === 'completed') report(reports, settlement, 'completed', outcome.result, '');
    else if (outcome.type === 'dead') report(reports, settlement, 'dead', outcome.error, '');
    else report(reports, settlement, outcome.type, outcome.type === 'retry' ? outcome.error : '', `${outcome.delay}`);
  }
  for (const { count, token, type, delay, text } of reports) args.push(`${count}`, token, type, delay, text);
  return args;
}

function parseSettled(text: string, count: number): (JobStatus | null)[] {
  const statuses = text === '+' ? undefined : text.split('\t');
  const settled: (JobStatus | null)[] = [];
  for (let index = 0; index < count; index++) {
    const status = statuses ? statuses[index] : 'completed';
    settled.push(status === '-' ? null : (status as JobStatus));
  }
  return settled;
}

let lastLane = { id: '', queue: '', name: '' };

/** Jobs whose body the script left out are added to `large`. */
function parseClaimed(head: string[], reply: Reply, large: ClaimedJob[]): ClaimedJob[] {
  const claimed: ClaimedJob[] = [];
  if (reply.length === 1) return claimed;
  const text = reply[reply.length - 1] as string;
  const token = head[4] as string;
  CLAIMED.lastIndex = (head[0] as string).length;
  for (const id of (head[6] as string).split('\t')) {
    const fields = CLAIMED.exec(text);
    // The short way reads only the start of a record. A repeat of the round reads all, and sets a corrupt one aside.
    if (!fields)
      throw new StoreUnavailableError(`The record of job ${quote(id)} is corrupt, and will be set aside.`, {
        outcomeUnknown: true,
      });
    const lane = fields[3] as string;
    if (lane !== lastLane.id) lastLane = { id: lane, ...parseKind(lane) };
    const extras: Extras = fields[2] ? JSON.parse(fields[2]) : NO_EXTRAS;
    const { payload, meta, trace } = parseBody(reply[claimed.length] ?? null, fields[8] as string);
    const job: ClaimedJob = {
      id,
      token,
      name: lastLane.name,
      queue: lastLane.queue,
      version: extras.version ?? 1,
      attempt: fields[1] ? Number(fields[1]) : 1,
      maxAttempts: Number(fields[4]),
      payload,
      correlationId: fields[7] || id,
      meta,
      trace,
      batchId: extras.batch ?? null,
      scheduleId: extras.schedule ?? null,
      createdAt: Number(fields[6]),
      runAt: Number(fields[5] || fields[6]),
    };
    claimed.push(job);
    if (extras.large) large.push(job);
  }
  return claimed;
}

function fetchBodies(redis: Connection, jobs: readonly ClaimedJob[]): Promise<void> {
  const args = [redis.keys.bodies, ...jobs.map((job) => job.id)];
  // Sent directly, since this runs in the socket's async context, and a tracer would file it under whoever connected.
  return redis.call(
    (client, sending) => sendDirectly(client, READ_BODIES, args, sending),
    (bodies: Reply) => {
      for (const [index, job] of jobs.entries()) {
        Object.assign(job, parseBody(bodies[index] ?? null, job.trace?.traceparent ?? ''));
      }
    },
  );
}

export function exchange(redis: Connection, request: Exchange): Promise<ExchangeReply> {
  return redis.scriptThen('exchange', argsOf(request), (reply: Reply) => {
    const head = HEAD.exec(reply[reply.length - 1] as string) as string[];
    const large: ClaimedJob[] = [];
    const answer: ExchangeReply = {
      known: head[1] === '1',
      now: Number(head[2]),
      wakeIn: head[3] ? Number(head[3]) : null,
      settled: parseSettled(head[5] as string, request.settlements.length),
      claimed: parseClaimed(head, reply, large),
    };
    return large.length === 0 ? answer : fetchBodies(redis, large).then(() => answer);
  });
}
