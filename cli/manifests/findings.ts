import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote, type Warning } from '../../shared/problems.ts';
import { locate, type Manifest } from './manifest.ts';

/** Something to tell the user about a place in a file. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  readonly file: string;
  readonly line: number;
  /** Absent when the file itself cannot be read. */
  readonly object?: { readonly kind: string; readonly name: string };
  readonly field?: string;
  readonly message: string;
}

/** For a field that should be text, in an object that was refused because it may not be. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : quote(value);
}

export function displayName({ metadata }: KubeObject): string {
  return asText(metadata.name ?? metadata.generateName ?? '');
}

function about({ file, object }: Manifest): Pick<Finding, 'file' | 'object'> {
  return { file, object: { kind: object.kind, name: displayName(object) } };
}

export function errorAt(manifest: Manifest, { field, message }: Problem): Finding {
  return { severity: 'error', ...about(manifest), line: locate(manifest.source, field).line, field, message };
}

export function warningAt(manifest: Manifest, warning: Warning): Finding {
  if (typeof warning !== 'string') return { ...errorAt(manifest, warning), severity: 'warning' };
  return { severity: 'warning', ...about(manifest), line: manifest.source.line, message: warning };
}

/** The form that compilers use, which editors and CI systems turn into links. */
export function describeFinding({ severity, file, line, object, field, message }: Finding): string {
  const subject = object && `${object.kind} ${quote(object.name)}`;
  return [`${file}:${line}`, severity, subject, field, message].filter(Boolean).join(': ');
}

export function hasErrors(findings: readonly Finding[]): boolean {
  return findings.some(({ severity }) => severity === 'error');
}
