import { PREFIX } from '../api/group.ts';
import { ACTIONS, OPTIONS, type OptionRow } from './annotations.ts';
import { MAX_ANNOTATIONS, MAX_KEYS } from './parse-annotations.ts';
import { MAX_TUNNELS, TUNNEL_ANNOTATIONS } from './tunnel-annotations.ts';

function code(...words: readonly string[]): string {
  return words.map((word) => `\`${word}\``).join(', ');
}

function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** The reference page of Pod annotations, as Markdown. */
export function annotationReference(): string {
  const options = Object.entries<OptionRow>(OPTIONS);
  const keyRows = Object.entries(ACTIONS).map(([name, { form, description, files }]) => {
    return [code(name), form, description, code(...files)];
  });
  const keyOptionRows = options.flatMap(([name, { actions, form, defaultValue, description }]) => {
    return actions ? [[code(name), code(...actions), form, defaultValue, description]] : [];
  });
  const podOptionRows = options.flatMap(([name, { actions, form, defaultValue, description }]) => {
    return actions ? [] : [[code(name), form, defaultValue, description]];
  });
  const tunnelRows = Object.entries(TUNNEL_ANNOTATIONS).map(([name, { form, description }]) => {
    return [code(name), form, description];
  });
  return `# Pod annotations

<!-- Generated from shared/pod/annotations.ts. -->

Every name here takes the prefix ${code(PREFIX)}, and goes on the Pod or on a workload's Pod template. An unknown name under that prefix is refused. A Pod can have ${MAX_KEYS} keys and ${MAX_ANNOTATIONS} annotations of ours. [Pods](../concepts/pods.md) shows them in use.

## Keys

Each key is a folder under the mount path, named after its key pair or certificate. A suffix names the folder instead, which allows several keys of one type: ${code(`${PREFIX}encapsulate.backup`)} makes the folder ${code('backup')}.

${table(['Annotation', 'Value', 'The sidecar', 'Files'], keyRows)}

The file ${code('jwks.json')} is written only for ML-DSA keys.

## Options for keys

An option without a suffix applies to every key that takes it. With a suffix, as in ${code(`${PREFIX}salt.backup`)}, it applies to that folder alone and wins. An empty value counts as absent.

${table(['Annotation', 'For', 'Value', 'Default', 'Meaning'], keyOptionRows)}

## Tunnels

A Pod with an ${code('identity')} can have ${MAX_TUNNELS} [tunnels](../guides/tunnels.md). A suffix names one, as in ${code(`${PREFIX}accept.db`)}. An option without a suffix applies to every tunnel that has none of its own.

${table(['Annotation', 'Value', 'Meaning'], tunnelRows)}

## Options for the Pod

${table(['Annotation', 'Value', 'Default', 'Meaning'], podOptionRows)}
`;
}
