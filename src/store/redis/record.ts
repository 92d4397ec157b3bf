/** Reads what the scripts write: the record of lua/lib/record.lua, and the body of encode.ts. */
import type { TraceContext } from '../../job/envelope.js';
import { JOB_STATUSES, type JobStatus, type When } from '../../job/status.js';
import type { JobSummary } from '../reads.js';
import { type Extras, META_NEWLINE } from './encode.js';
import { unescapeName } from './keys.js';

export interface JobLine extends JobSummary {
  traceparent: string;
}

export interface Body {
  payload: string | null;
  meta: string | null;
  trace: TraceContext | null;
}

type StoredExtras = Extras & { when?: When; expiresAt?: string };

const FIELDS = 14;
const LANE = /^([^:]+):([^:]+):(-?\d+):\w+$/;

const NO_EXTRAS: StoredExtras = {};

/** Null for a record that is corrupt. */
export function parseRecord(id: string, record: string): JobLine | null {
  const fields = record.split('\0');
  const [status, _token, finishedAt, _entry, startedAt, attempts, encoded, _sequence, laneId = '', ...rest] = fields;
  const [maxAttempts, runAt, createdAt, correlationId, traceparent = ''] = rest;
  const lane = fields.length > FIELDS ? LANE.exec(laneId) : null;
  if (!lane || !JOB_STATUSES.includes(status as JobStatus)) return null;
  const extras = encoded ? parseObject<StoredExtras>(encoded) : NO_EXTRAS;
  if (!extras) return null;
  return {
    id,
    status: status as JobStatus,
    attempts: Number(attempts),
    maxAttempts: Number(maxAttempts),
    runAt: Number(runAt || createdAt),
    startedAt: startedAt ? Number(startedAt) : null,
    finishedAt: finishedAt ? Number(finishedAt) : null,
    createdAt: Number(createdAt),
    queue: unescapeName(lane[1] as string),
    name: unescapeName(lane[2] as string),
    priority: Number(lane[3]),
    correlationId: correlationId || id,
    traceparent,
    version: extras.version ?? 1,
    batchId: extras.batch ?? null,
    scheduleId: extras.schedule ?? null,
    when: extras.when ?? null,
    expiresAt: extras.expiresAt === undefined ? null : Number(extras.expiresAt),
  };
}

/** Null for anything but a JSON object. */
export function parseObject<Shape>(text: string): Shape | null {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' ? (value as Shape) : null;
  } catch {
    return null;
  }
}

/** A body that has lost its shape is given whole as the payload, where it can still be looked at. */
export function parseBody(body: string | null, traceparent: string): Body {
  const parent = traceparent ? { traceparent } : null;
  const first = body === null ? -1 : body.indexOf('\n');
  const second = body === null ? -1 : body.indexOf('\n', first + 1);
  if (body === null || second < 0) return { payload: body, meta: null, trace: parent };
  return {
    payload: body.slice(second + 1),
    meta: second > first + 1 ? body.slice(first + 1, second).replaceAll(META_NEWLINE, '\n') : null,
    trace: first > 0 ? { ...parent, ...parseObject<TraceContext>(body.slice(0, first)) } : parent,
  };
}

/** A flat reply such as HGETALL's, as pairs. */
export function pairsOf<First = string, Second = string>(flat: readonly unknown[]): [First, Second][] {
  return Array.from({ length: flat.length / 2 }, (_, index) => [
    flat[2 * index] as First,
    flat[2 * index + 1] as Second,
  ]);
}
