/**
 * Records and observes metrics through whichever OpenTelemetry SDK is registered. The API hands out instruments that
 * stay dead if they were made before the SDK, so each is made on first use, and again if the provider changes.
 */
import {
  type BatchObservableCallback,
  createNoopMeter,
  type Meter,
  type MeterProvider,
  metrics,
  type Observable,
} from '@opentelemetry/api';
import type { Labels, Metric } from './names.js';
import { mayHaveSdk } from './sdk.js';
import { VERSION } from './version.js';

/** Takes one value of one series. */
export type Report = <Of extends Metric>(metric: Of, value: number, labels: Labels<Of>) => void;

type Write = (value: number, labels: Labels) => void;

interface Observer {
  gauges: readonly Metric[];
  read(report: Report): void | Promise<void>;
  detach?(): void;
}

const observers = new Set<Observer>();
const writers = new Map<Metric, Write>();
let provider: MeterProvider | undefined;
let meter: Meter | undefined;

/** Whether an SDK takes metrics now. It allocates nothing, so the hot path may ask. */
export function isMetering(): boolean {
  if (!mayHaveSdk()) return false;
  const current = metrics.getMeterProvider();
  if (current !== provider) adopt(current);
  return meter !== undefined;
}

function adopt(current: MeterProvider): void {
  const offered = current.getMeter('flotilla', VERSION);
  provider = current;
  meter = offered === createNoopMeter() ? undefined : offered;
  writers.clear();
  for (const observer of observers) attach(observer);
}

function writerOf(from: Meter, { name, kind, unit, help, buckets }: Metric): Write {
  const options = { unit, description: help };
  if (kind === 'counter' || kind === 'level') {
    const sum = kind === 'counter' ? from.createCounter(name, options) : from.createUpDownCounter(name, options);
    return (value, labels) => sum.add(value, labels);
  }
  const advice = { explicitBucketBoundaries: buckets && [...buckets] };
  const instrument =
    kind === 'gauge' ? from.createGauge(name, options) : from.createHistogram(name, { ...options, advice });
  return (value, labels) => instrument.record(value, labels);
}

/** Records a value of a metric in names.ts. With no SDK it does nothing. */
export const record: Report = (metric, value, labels) => {
  if (!isMetering()) return;
  let write = writers.get(metric);
  if (!write) {
    write = writerOf(meter as Meter, metric);
    writers.set(metric, write);
  }
  write(value, labels);
};

function attach(observer: Observer): void {
  observer.detach?.();
  observer.detach = undefined;
  const from = meter;
  if (!from) return;
  const gauges = new Map(
    observer.gauges.map((gauge) => {
      return [gauge, from.createObservableGauge(gauge.name, { unit: gauge.unit, description: gauge.help })];
    }),
  );
  const callback: BatchObservableCallback = (result) =>
    observer.read((metric, value, labels) => result.observe(gauges.get(metric) as Observable, value, labels));
  from.addBatchObservableCallback(callback, [...gauges.values()]);
  observer.detach = () => from.removeBatchObservableCallback(callback, [...gauges.values()]);
}

/** Calls `read` for the values of these gauges at each collection. Gives the function that stops it. */
export function observe(gauges: readonly Metric[], read: Observer['read']): () => void {
  const observer: Observer = { gauges, read };
  if (isMetering()) attach(observer);
  observers.add(observer);
  return () => {
    observers.delete(observer);
    observer.detach?.();
  };
}
