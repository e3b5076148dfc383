// The annotations that ask for tunnels: their table, their values, and how they combine into the plan's tunnels.
import { PREFIX } from '../api/group.ts';
import { QubessecError } from '../errors.ts';
import { parseDuration } from '../kubernetes/duration.ts';
import { isDnsLabel, isDnsSubdomain } from '../kubernetes/names.ts';
import { type Problem, quote } from '../problems.ts';
import { parseAltName } from '../x509/names.ts';
import { DEFAULT_TUNNEL, type Tunnel } from './tunnel-plan.ts';
import { invalid, wholeNumber } from './values.ts';

export const MAX_TUNNELS = 32;
export const MAX_ALLOWED = 256;
/** A timer cannot wait much longer. */
const MAX_AGE_HOURS = 500;

const readPort = wholeNumber(1, 65_535);

function readAccept(text: string): { direction: 'accept'; port: number; appPort: number } {
  const [, port, appPort] = /^(\d+):(\d+)$/.exec(text) ?? [];
  if (!port || !appPort) {
    throw invalid(text, 'is not PORT:APP_PORT. Give the port for TLS, then the port of the app: "15432:5432".');
  }
  return { direction: 'accept', port: readPort(port), appPort: readPort(appPort) };
}

/** A final dot is kept, since it spares the resolver the Pod's search domains. */
function readHost(text: string): string {
  const bare = text.replace(/^\[(.*)]$/, '$1');
  const dot = bare.endsWith('.') ? '.' : '';
  try {
    const { type, value } = parseAltName(bare.slice(0, bare.length - dot.length));
    if (type === 'ip' && !dot) return value;
    if (type === 'dns' && bare === text && !value.startsWith('*')) return value + dot;
  } catch (error) {
    if (!(error instanceof QubessecError)) throw error;
  }
  throw invalid(text, 'is not a host. Give a DNS name, an IPv4 address, or an IPv6 address in brackets.');
}

function readConnect(text: string): { direction: 'connect'; port: number; host: string; remotePort: number } {
  const [, port, host, remotePort] = /^(\d+):(\[[^\]]*]|[^:]+):(\d+)$/.exec(text) ?? [];
  if (!port || !host || !remotePort) {
    throw invalid(text, 'is not LOCAL_PORT:HOST:PORT. Write it like "5432:postgres.data.svc:15432".');
  }
  return { direction: 'connect', port: readPort(port), host: readHost(host), remotePort: readPort(remotePort) };
}

/** Gives each entry with its namespace. */
function readAllow(text: string, ownNamespace: string): string[] {
  const entries = text.split(/[\s,]+/).filter(Boolean);
  const list = entries.map((entry) => {
    const slash = entry.indexOf('/');
    const [namespace, account] = [slash < 0 ? ownNamespace : entry.slice(0, slash), entry.slice(slash + 1)];
    // A star alone is refused: it could be read as "this namespace" or as "everyone".
    if (isDnsLabel(namespace) && (isDnsSubdomain(account) || (account === '*' && slash > 0))) {
      return `${namespace}/${account}`;
    }
    throw invalid(entry, 'does not name a service account. Give ACCOUNT, NAMESPACE/ACCOUNT or NAMESPACE/*.');
  });
  if (list.length === 0 || list.length > MAX_ALLOWED) {
    throw invalid(text, `lists ${list.length} service accounts. Give 1 to ${MAX_ALLOWED}, with commas between them.`);
  }
  return [...new Set(list)];
}

function readMaxAge(text: string): number {
  const seconds = parseDuration(text) ?? 0;
  if (seconds >= 1 && seconds <= MAX_AGE_HOURS * 3600) return seconds;
  throw invalid(text, `is not a duration from 1s to ${MAX_AGE_HOURS}h. Write one like 30m or 12h.`);
}

export const TUNNEL_ANNOTATIONS = {
  accept: {
    form: '`PORT:APP_PORT`',
    description: 'Takes TLS on `PORT`, and passes it to the app on `localhost:APP_PORT`.',
    read: readAccept,
  },
  connect: {
    form: '`LOCAL_PORT:HOST:PORT`',
    description: "Takes the app's connections on `localhost:LOCAL_PORT`, and passes them over TLS to `HOST:PORT`.",
    read: readConnect,
  },
  allow: {
    form: `up to ${MAX_ALLOWED} of \`[NAMESPACE/]ACCOUNT\` or \`NAMESPACE/*\`, with commas`,
    description: 'The service accounts that may be at the other end. Every tunnel needs it.',
    read: readAllow,
  },
  'max-connection-age': {
    form: `a duration from \`1s\` to \`${MAX_AGE_HOURS}h\``,
    description: 'Resets a connection during the last tenth of this time. By default there is no limit.',
    read: readMaxAge,
  },
  'metrics-port': {
    form: 'a port',
    description: "Serves Prometheus metrics of the Pod's tunnels and identities at `/metrics`. It takes no suffix.",
    read: readPort,
  },
};

type TunnelAnnotationName = keyof typeof TUNNEL_ANNOTATIONS;

export function isTunnelAnnotation(name: string): name is TunnelAnnotationName {
  return Object.hasOwn(TUNNEL_ANNOTATIONS, name);
}

export interface Annotation {
  /** The annotation's field path, for messages. */
  readonly field: string;
  readonly name: string;
  readonly suffix: string | undefined;
  readonly text: string;
}

interface Given<Value> {
  readonly field: string;
  readonly suffix: string | undefined;
  /** Undefined if it is invalid, which has been reported. */
  readonly value: Value | undefined;
}

/** What a Pod's annotations ask of tunnels, as far as they could be read. */
export interface TunnelRequests {
  readonly tunnels: readonly { readonly field: string; readonly tunnel: Tunnel }[];
  readonly metricsPort?: { readonly field: string; readonly port: number } | undefined;
}

/** The option with the tunnel's suffix, or else the one without a suffix. */
function optionFor<Value>(name: string, given: readonly Given<Value>[]): Given<Value> | undefined {
  return given.find(({ suffix }) => suffix === name) ?? given.find(({ suffix }) => suffix === undefined);
}

/** One of the Pod's identities. `isDefault` says that its annotation has no suffix. */
export interface IdentityFolder {
  readonly folder: string;
  readonly isDefault: boolean;
}

function identityFor(name: string, identities: readonly IdentityFolder[]): string | undefined {
  const fallback = identities.length === 1 ? identities[0] : identities.find(({ isDefault }) => isDefault);
  return (identities.find(({ folder, isDefault }) => folder === name && !isDefault) ?? fallback)?.folder;
}

/** Adds what is wrong to `problems`. `identities` is undefined if an invalid annotation may have been meant as one. */
export function parseTunnels(
  annotations: readonly Annotation[],
  namespace: string,
  identities: readonly IdentityFolder[] | undefined,
  problems: Problem[],
): TunnelRequests {
  const refuse = (field: string, message: string): void => void problems.push({ field, message });
  function readAll<Value>(
    name: TunnelAnnotationName,
    read: (text: string, namespace: string) => Value,
  ): Given<Value>[] {
    const named = annotations.filter((annotation) => annotation.name === name);
    // Sorted, so that the plan does not depend on the order of the annotations.
    return named
      .sort((left, right) => (left.field < right.field ? -1 : 1))
      .map(({ field, suffix, text }) => {
        try {
          return { field, suffix, value: read(text, namespace) };
        } catch (error) {
          if (!(error instanceof QubessecError)) throw error;
          refuse(field, error.message);
          return { field, suffix, value: undefined };
        }
      });
  }

  const ends = [...readAll('accept', readAccept), ...readAll('connect', readConnect)];
  const [allows, ages] = [readAll('allow', readAllow), readAll('max-connection-age', readMaxAge)];
  if (ends.length > MAX_TUNNELS) {
    refuse('metadata.annotations', `The Pod asks for ${ends.length} tunnels. The most is ${MAX_TUNNELS}.`);
    return { tunnels: [] };
  }

  const tunnels = ends.flatMap(({ field, suffix, value }) => {
    const [name, dotted] = suffix === undefined ? [DEFAULT_TUNNEL, ''] : [suffix, `.${suffix}`];
    const [allow, identity] = [optionFor(name, allows), identities && identityFor(name, identities)];
    if (suffix === DEFAULT_TUNNEL) refuse(field, `${quote(suffix)} names the tunnel without a suffix. Choose another.`);
    if (!allow) {
      refuse(field, `A tunnel must say who may be at the other end. Add ${PREFIX}allow${dotted}: NAMESPACE/ACCOUNT.`);
    }
    if (identities && !identity) {
      const annotation = `${PREFIX}identity${identities.length > 0 ? dotted : ''}`;
      refuse(field, `This tunnel has no identity to show its peers. Add ${annotation}: NAMESPACE/CA.`);
    }
    if (!value) return [];
    // A tunnel that was refused above stays in the list, so that the same refusal also covers its ports.
    const maxAgeSeconds = optionFor(name, ages)?.value;
    return { field, tunnel: { name, ...value, identity: identity ?? '', allow: allow?.value ?? [], maxAgeSeconds } };
  });

  // A refusal, not a warning: whoever wrote `allow` believes that it keeps others out.
  for (const { field, suffix } of identities ? [...allows, ...ages] : []) {
    if (ends.some((end) => suffix === undefined || end.suffix === suffix)) continue;
    const dotted = suffix === undefined ? '' : `.${suffix}`;
    refuse(
      field,
      `No tunnel takes this option. Add ${PREFIX}accept${dotted} or ${PREFIX}connect${dotted}, or remove it.`,
    );
  }

  let metricsPort: TunnelRequests['metricsPort'];
  for (const { field, suffix, value } of readAll('metrics-port', readPort)) {
    if (suffix !== undefined) refuse(field, 'This option is for the whole Pod. Remove the suffix.');
    else if (identities?.length === 0)
      refuse(field, `Only a Pod with ${PREFIX}identity has metrics. Add it, or remove this.`);
    else if (value !== undefined) metricsPort = { field, port: value };
  }
  return { tunnels, metricsPort };
}
