// The generated files that follow from the source alone, each as [path, content].
import { readFileSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse, stringify } from 'yaml';
import { customResourceDefinitions } from '../../webhook/kinds/crd.ts';
import { KIND_NAMES, RESOURCE_KINDS } from '../../shared/api/group.ts';
import { resourceReference } from '../../webhook/kinds/docs.ts';
import { podRequestDefinition } from '../../webhook/pod-requests/api.ts';
import { annotationReference } from '../../shared/pod/docs.ts';
import { actionLists } from './actions.js';
import { commandReference } from './commands.js';
import { derPrefixesSource } from './der-prefixes.js';
import { valuesReference } from './values.js';

const POLICIES = resolve(import.meta.dirname, '../../examples/policies');

/** Everything in this folder is generated. */
export const CHART_DATA = 'manifests/chart/generated';

export function generatedYaml(source, ...documents) {
  // Helm and kubectl read YAML 1.1, where a bare `NO` or `on` is a boolean.
  const options = { version: '1.1', aliasDuplicateObjects: false, lineWidth: 120 };
  const body = documents.map((document) => stringify(document, options)).join('---\n');
  return `# Generated from ${source} by \`npm run generate\`.\n${body}`;
}

function policyPresets() {
  const policies = readdirSync(POLICIES).map((name) => parse(readFileSync(join(POLICIES, name), 'utf8')));
  return Object.fromEntries(policies.map(({ metadata, spec }) => [metadata.name, spec]));
}

export function filesFromSource() {
  const plurals = RESOURCE_KINDS.map((kind) => KIND_NAMES[kind].plural);
  return [
    ...customResourceDefinitions().map((crd) => [
      `${CHART_DATA}/crds/${crd.spec.names.plural}.yaml`,
      generatedYaml('webhook/kinds', crd),
    ]),
    [`${CHART_DATA}/crds/quantumpodrequests.yaml`, generatedYaml('webhook/pod-requests', podRequestDefinition())],
    [`${CHART_DATA}/resources.yaml`, generatedYaml('shared/api', plurals)],
    [`${CHART_DATA}/policies.yaml`, generatedYaml('examples/policies', policyPresets())],
    ['shared/crypto/der-prefixes.generated.ts', derPrefixesSource()],
    ['docs/reference/resources.md', resourceReference()],
    ['docs/reference/annotations.md', annotationReference()],
    ['docs/reference/commands.md', commandReference()],
    ['docs/reference/values.md', valuesReference()],
    ...actionLists(),
  ];
}
