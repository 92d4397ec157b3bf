/** Where every 1.x copy of the OpenTelemetry API keeps what has been registered with it. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');

/** False in a process that has registered nothing. Asking the API the same takes a dozen calls, several times a job. */
export function mayHaveSdk(): boolean {
  return REGISTRY in globalThis;
}
