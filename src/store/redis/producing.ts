/** The verbs that bring jobs and batches into the store. */
import { newId } from '../../job/id.js';
import { quote } from '../../job/options.js';
import { batchClosedError, type ClosedReason } from '../batch-closed.js';
import type { EnqueueOutcome, OpenBatchOutcome, Store } from '../store.js';
import type { Connection } from './connection.js';
import { encodeJobs, isPlain } from './encode.js';
import { parseRef, refOf } from './keys.js';
import type { ReplicatedWrites } from './replicas.js';

type Refusal = [index: number, type: 'duplicate' | 'unknown-parent', detail: string];

const STORED: EnqueueOutcome = { type: 'stored' };

function parseOutcomes(text: string | 0, count: number, batchId = ''): EnqueueOutcome[] {
  const outcomes = new Array<EnqueueOutcome>(count).fill(STORED);
  if (text === 0) return outcomes;
  const reply: { closed?: ClosedReason; refusals?: Record<number, Refusal> } = JSON.parse(text);
  if (reply.closed) throw batchClosedError(batchId, reply.closed);
  for (const [index, type, detail] of Object.values(reply.refusals ?? {})) {
    outcomes[index] = type === 'duplicate' ? { type, id: detail } : { type, parent: parseRef(detail) };
  }
  return outcomes;
}

/** Opening a batch need not wait for replicas: whichever has a member or the seal has the opening too. */
export function producingVerbs(
  redis: Connection,
  replicated?: ReplicatedWrites,
): Pick<Store, 'enqueue' | 'openBatch' | 'sealBatch'> {
  const writes: Pick<ReplicatedWrites, 'script'> = replicated ?? redis;
  return {
    enqueue(jobs, into) {
      const isShort = !into && jobs.length > 0 && jobs.every(isPlain);
      // A job's own ID makes its enqueue safe to repeat, unless it is absorbed into another job.
      const receipt = !isShort && jobs.some((job) => job.debounce) ? newId() : '';
      const args = [
        isShort ? 'plain' : '',
        receipt,
        into?.batchId ?? '',
        into?.member?.id ?? '',
        into?.member?.token ?? '',
      ];
      encodeJobs(jobs, into?.batchId, args);
      const read = (reply: string | 0): EnqueueOutcome[] => parseOutcomes(reply, jobs.length, into?.batchId);
      if (!replicated) return redis.scriptThen('enqueue', args, read);
      const subject = into ? `members of batch ${quote(into.batchId)}` : 'what was enqueued';
      return replicated.script<string | 0>('enqueue', args, subject).then(read);
    },

    async openBatch(batch) {
      const request = JSON.stringify({ ...batch, parents: batch.parents?.map(refOf) });
      const [type, parent] = await redis.script<[OpenBatchOutcome['type'], string]>('open-batch', [request]);
      return type === 'unknown-parent' ? { type, parent: parseRef(parent) } : { type };
    },

    async sealBatch(id, callbacks, fewestMembers = 0) {
      return (
        (await writes.script('seal-batch', encodeJobs(callbacks, undefined, [id, `${fewestMembers}`]), 'the batch')) ===
        1
      );
    },
  };
}
