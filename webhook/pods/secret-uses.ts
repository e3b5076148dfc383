import { isRecord } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import { type Container, type PodSpec, appContainers, containerField } from './pod.ts';
import { isOurVolume } from './volumes.ts';

/** One way in which a container reads a Secret. Without `entries` it reads them all. */
interface Use {
  readonly through: string;
  readonly secret: unknown;
  readonly entries?: readonly unknown[];
}

function fieldOf(value: unknown, name: string): unknown {
  return isRecord(value) ? value[name] : undefined;
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function projection(source: unknown, nameField: string): Use {
  const entries = listOf(fieldOf(source, 'items')).map((item) => fieldOf(item, 'key'));
  return { through: 'volumeMounts', secret: fieldOf(source, nameField), ...(entries.length > 0 && { entries }) };
}

function usesOf({ env, envFrom, volumeMounts }: Container, { volumes }: PodSpec): Use[] {
  const mounted = (volumes ?? []).filter(
    ({ name }) => !isOurVolume(name) && volumeMounts?.some((mount) => mount.name === name),
  );
  const sources = mounted.flatMap(({ projected }) => listOf(fieldOf(projected, 'sources')));
  const references = (env ?? []).map(({ valueFrom }) => fieldOf(valueFrom, 'secretKeyRef'));
  return [
    ...mounted.map(({ secret }) => projection(secret, 'secretName')),
    ...sources.map((source) => projection(fieldOf(source, 'secret'), 'name')),
    ...references.map((one) => ({ through: 'env', secret: fieldOf(one, 'name'), entries: [fieldOf(one, 'key')] })),
    ...listOf(envFrom).map((all) => ({ through: 'envFrom', secret: fieldOf(fieldOf(all, 'secretRef'), 'name') })),
  ];
}

/** Finds containers that read, by a way of their own, the key pairs' Secrets that are meant for the sidecar alone. */
export function secretUseProblems(spec: PodSpec, secrets: readonly unknown[]): Problem[] {
  if (secrets.length === 0) return [];
  return appContainers(spec).flatMap((container) =>
    usesOf(container, spec)
      .filter(({ secret, entries }) => secrets.includes(secret) && !entries?.every((entry) => entry === 'public_key'))
      .map(({ through, secret }) => ({
        field: `${containerField(spec, container)}.${through}`,
        message: `Secret ${quote(secret)} holds the private key that the sidecar keeps from the app. Remove this, or take only its entry "public_key".`,
      })),
  );
}
