/** The tracer of whichever OpenTelemetry SDK is registered, and what every kind of span shares. */
import {
  context,
  type ProxyTracerProvider,
  ROOT_CONTEXT,
  type Span,
  SpanStatusCode,
  type Tracer,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import type { ErrorDetail } from '../job/record.js';
import { ambientCorrelation } from './correlation.js';
import { errorType } from './error-type.js';
import { masked } from './masking.js';
import { mayHaveSdk } from './sdk.js';
import { VERSION } from './version.js';

let provider: TracerProvider | undefined;
let tracer: Tracer | undefined;

/** Undefined while no SDK is registered. It allocates nothing, so the hot path may ask. */
export function activeTracer(): Tracer | undefined {
  if (!mayHaveSdk()) return undefined;
  const current: TracerProvider & Partial<ProxyTracerProvider> = trace.getTracerProvider();
  if (tracer && current === provider) return tracer;
  provider = current;
  tracer = current.getDelegateTracer
    ? current.getDelegateTracer('flotilla', VERSION)
    : current.getTracer('flotilla', VERSION);
  return tracer;
}

/** Runs `fn` outside any trace and correlation ID, so that a background loop never takes on those of what woke it. */
export function untraced<Result>(fn: () => Result): Result {
  // On Node 20, `exit` turns the async hooks off and on again, which is too slow for every round.
  return ambientCorrelation.run(undefined, activeTracer() ? () => context.with(ROOT_CONTEXT, fn) : fn);
}

export function markFailed(span: Span, error: ErrorDetail): void {
  const { name, message, stack } = masked(error);
  span.setAttribute('error.type', errorType(name));
  span.recordException({ name, message, stack });
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}
