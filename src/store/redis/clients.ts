/** Makes ioredis clients. A caller's own client is only a pattern: it is copied, and never used, changed or closed. */
import { type Cluster, type ClusterNode, Redis, type RedisOptions } from 'ioredis';
import { invalid } from '../../job/errors.js';
import { type ClusterEndpoint, slotClient } from './slot-connector.js';
import { type Address, parseRedisUrl, type RedisEndpoint } from './url.js';

/** Always a connection to one server, on Cluster too. */
export type Client = Redis;

/** An ioredis `Redis` or `Cluster`, of version 5 or later. */
export interface IoredisClient {
  readonly isCluster: boolean;
  duplicate(...args: never[]): unknown;
}

export interface ClientSource {
  /** Where the server is, with no credentials, for messages. */
  label: string;
  isCluster: boolean;
  /** A client for the server that holds `key`. */
  create(key: string): Client;
}

const reconnectDelay = (attempt: number): number => Math.min(50 * attempt, 1000) + Math.random() * 50;

/**
 * ioredis must not queue or send again on its own: its queue has no bound, and it would run a command long after the
 * caller was told that it had failed. Connection does both, within a deadline.
 */
function serverOptions(timeout: number, usesSentinel: boolean): RedisOptions {
  return {
    protocol: 2,
    stringNumbers: false,
    autoResendUnfulfilledCommands: false,
    reconnectOnError: null,
    maxRetriesPerRequest: 0,
    enableAutoPipelining: false,
    commandTimeout: undefined,
    socketTimeout: undefined,
    blockingTimeout: undefined,
    connectTimeout: timeout,
    disconnectTimeout: 50,
    disableClientInfo: true,
    lazyConnect: true,
    enableOfflineQueue: false,
    // The check needs INFO, and is worth that only where it tells a primary from a replica.
    enableReadyCheck: usesSentinel,
    failoverDetector: usesSentinel,
    retryStrategy: reconnectDelay,
    sentinelRetryStrategy: reconnectDelay,
    // Sentinels are asked in turn, and a silent one must leave time for the next.
    sentinelCommandTimeout: Math.ceil(timeout / 3),
  };
}

function endpointOf(cluster: Cluster, timeout: number): ClusterEndpoint {
  const { redisOptions, natMap, keyPrefix, useSRVRecords } = cluster.options;
  if (useSRVRecords) throw invalid('target', 'useSRVRecords is not supported. List the nodes by host and port.');
  // A client that never connects reads each form that a node can be given in.
  const nodes = (Reflect.get(cluster, 'startupNodes') as ClusterNode[]).map(
    (node) => (typeof node === 'object' ? clientLike(node) : new Redis(`${node}`, { lazyConnect: true })) as Redis,
  );
  if (!nodes[0]) throw invalid('target', 'the cluster has no startup nodes. Give it at least one.');
  const { username, password, tls } = nodes[0].options;
  return {
    seeds: nodes.map(({ options }) => ({ host: options.host, port: options.port }) as Address),
    natMap,
    options: { username, password, tls, keyPrefix, ...redisOptions, ...serverOptions(timeout, false) },
  };
}

function create(endpoint: RedisEndpoint, timeout: number, key: string): Client {
  const { addresses, username, password, tls, db } = endpoint;
  const options = { ...serverOptions(timeout, endpoint.topology === 'sentinel'), username, password, tls, db };
  if (endpoint.topology === 'cluster') return slotClient({ seeds: addresses, options }, key);
  if (endpoint.topology === 'standalone') return new Redis({ ...options, ...addresses[0] });
  return new Redis({
    ...options,
    sentinels: addresses,
    name: endpoint.primary,
    sentinelUsername: endpoint.sentinelUsername,
    sentinelPassword: endpoint.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
  });
}

const labelOf = (addresses: readonly Partial<Address>[]): string =>
  addresses.map(({ host, port }) => `${host}:${port}`).join(', ');

/** The options of a single-server or Sentinel client as plain data, or undefined if they hold code that matters. */
export function portableOptions(target: IoredisClient): object | undefined {
  if (target.isCluster) return undefined;
  const strategies = /^(retryStrategy|sentinelRetryStrategy|sentinelReconnectStrategy|reconnectOnError)$/;
  try {
    return structuredClone(
      Object.fromEntries(Object.entries((target as Redis).options).filter(([name]) => !strategies.test(name))),
    );
  } catch {
    return undefined;
  }
}

/** A client with such options, to be used as a pattern. It never connects. */
export function clientLike(options: object): IoredisClient {
  return new Redis({ ...options, lazyConnect: true });
}

export function clientSource(target: string | IoredisClient, timeout: number): ClientSource {
  if (typeof target === 'string') {
    const endpoint = parseRedisUrl(target);
    return {
      label: labelOf(endpoint.addresses),
      isCluster: endpoint.topology === 'cluster',
      create: (key) => create(endpoint, timeout, key),
    };
  }
  if (target.isCluster) {
    const cluster = endpointOf(target as Cluster, timeout);
    return { label: labelOf(cluster.seeds), isCluster: true, create: (key) => slotClient(cluster, key) };
  }
  const redis = target as Redis;
  const { sentinels, path } = redis.options;
  // A database chosen with SELECT is not among the options that a duplicate copies.
  const db = redis.condition?.select ?? redis.options.db;
  return {
    label: path ?? labelOf(sentinels ?? [redis.options]),
    isCluster: false,
    create: () => redis.duplicate({ ...serverOptions(timeout, Boolean(sentinels)), db }) as Redis,
  };
}
