// Lists a build's public names, one to a line. It looks only at what a user sees, so it works on any release.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { globSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join, relative, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { annotatedPod } from '../support/offline.ts';
import { fieldsOf, metricsIn } from './fields.ts';
import { PENDING, POD_ANNOTATIONS, POLICY, READY, messageSecret, resource } from './objects.ts';

const under = (prefix, names) => names.map((name) => `${prefix} ${name}`);
const matches = (source, pattern) => [...source.matchAll(pattern)].map(([, name]) => name);

/** Each field of a JSON schema with its type, and each value that it lists. `document` is where `$ref` points. */
function schemaNames(schema, document, path = '') {
  const within = (part, inner = path) => (part ? schemaNames(part, document, inner) : []);
  const target = schema.$ref?.split('/').reduce((node, key) => (key === '#' ? document : node[key]), document);
  return [
    ...[schema.type ?? []].flat().map((type) => `${path || '.'}: ${type}`),
    ...[schema.enum ?? schema.const ?? []].flat().map((value) => `${path} = ${JSON.stringify(value)}`),
    ...[target, ...(schema.allOf ?? []), ...(schema.oneOf ?? []), ...(schema.anyOf ?? [])].flatMap((part) =>
      within(part),
    ),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, part]) => within(part, `${path}.${name}`)),
    ...within(schema.items, `${path}[]`),
  ];
}

function resourceNames({ spec: { group, names, scope, versions } }) {
  return under(`kind ${names.kind}`, [
    `is ${scope}`,
    ...under('is called', [names.plural, names.singular, ...(names.shortNames ?? []), ...(names.categories ?? [])]),
    ...versions
      .filter(({ served }) => served)
      .flatMap(({ name, schema, additionalPrinterColumns = [] }) => [
        `is served as ${group}/${name}`,
        ...under(name, schemaNames(schema.openAPIV3Schema)),
        ...additionalPrinterColumns.map((column) => `${name} column ${column.name}`),
      ]),
  ]);
}

function installedNames({ kind, metadata, spec }) {
  const ports = kind === 'Service' ? spec.ports.map(({ name, port }) => `port ${name} ${port}`) : [];
  return [`object ${kind} ${metadata.name}`, ...under(`object ${kind} ${metadata.name}`, ports)];
}

function socketNames(openapi) {
  const schemaOf = (part) => (part ? schemaNames(part.content['application/json'].schema, openapi) : []);
  const routes = Object.entries(openapi.paths).flatMap(([path, { parameters, ...methods }]) =>
    Object.entries(methods).flatMap(([method, { requestBody, responses }]) =>
      under(`${method.toUpperCase()} ${path}`, [
        ...under('request', schemaOf(requestBody)),
        ...under('response', schemaOf(responses[200])),
      ]),
    ),
  );
  const codes = openapi.components.schemas.Error.properties.code.oneOf;
  return under('socket', [...routes, ...codes.map((code) => `error ${code.const} has status ${code['x-status']}`)]);
}

/** Other tests hold these files to the code: they are generated from it, or compared with a running sidecar. */
function namesInFiles(root) {
  const read = (path) => readFileSync(join(root, path), 'utf8');
  // Which folder holds a page differs between releases.
  const page = (name) => read(globSync(`docs/**/${name}`, { cwd: root })[0]);
  const values = JSON.parse(read('manifests/chart/values.schema.json'));
  const crds = globSync('manifests/chart/generated/crds/*.yaml', { cwd: root }).map((path) => parse(read(path)));
  return [
    ...crds.flatMap(resourceNames),
    ...parseAllDocuments(read('manifests/install.yaml')).flatMap((document) => installedNames(document.toJS())),
    ...under('chart value', schemaNames(values, values)),
    ...under('Pod annotation', matches(page('annotations.md'), /^\| `([\w-]+)` \|/gm)),
    ...socketNames(parse(page('openapi.yaml'))),
  ];
}

async function flagNames(qubessec, words) {
  const { stdout } = await qubessec([...words, '--help']);
  const entries = stdout.split('\nExamples:')[0].split(/\n {2}(?=-)/);
  const flags = entries.slice(1).flatMap((entry) => {
    const [, short, long, value] = /^(?:(-\w), )?(--[\w-]+)( <)?/.exec(entry);
    const choices = matches(/\(choices:(.*?)(default:|\))/s.exec(entry)?.[1] ?? '', /"(.+?)"/g);
    return [
      value ? `${long} VALUE` : long,
      ...(short ? [`${short} is ${long}`] : []),
      ...choices.map((choice) => `${long}=${choice}`),
    ];
  });
  return under(['command qubessec', ...words].join(' '), flags);
}

async function commandNames(qubessec) {
  const commands = matches((await qubessec(['--help'])).stdout, /^ {2}(?!help|qubessec)([a-z][\w-]*) {2,}/gm);
  const names = await flagNames(qubessec, []);
  for (const command of commands) names.push(...(await flagNames(qubessec, [command])));
  const algorithms = JSON.parse((await qubessec(['algorithms', '-o', 'json'])).stdout);
  return [...names, ...algorithms.flatMap(({ name, aliases }) => under('algorithm', [name, ...aliases]))];
}

/** Run in this order, each with `-o json`. The upgrade test compares `selftest` and the cluster's commands. */
const COMMAND_LINES = [
  'run -f ready.json --out out',
  'run -f rotated.json --out out',
  'run -f pending.json --out out',
  'validate -f ready.json',
  'validate -f refused.json',
  'validate -f pending.json --strict',
  'keygen --out kem.key',
  'keygen --out kem.key',
  'keygen -a ML-DSA-44 --out signing.key',
  'encrypt ready.json -k kem.key.pub --out ready.age',
  'decrypt ready.age -k kem.key --out decrypted.json',
  'sign ready.json -k signing.key',
  'sign ready.json -k signing.key --out ready.sig',
  'verify ready.json -k signing.key.pub -s ready.sig',
  'verify pending.json -k signing.key.pub -s ready.sig',
  'encapsulate -k kem.key.pub',
  'encapsulate -k kem.key.pub --ciphertext ciphertext.bin --out secret.bin',
  'decapsulate ciphertext.bin -k kem.key',
  'derive secret.bin',
  'hash ready.json',
  'inspect out/default/secrets/ledger',
  'inspect ready.age',
  'inspect out/default/secrets/root/tls.crt',
  'inspect out/default/secrets/web/tls.crt',
  'inspect signing.key',
  'convert signing.key --public --to jwk',
  'algorithms',
  'hash absent.txt',
  'hash --no-such-flag',
];

function writeManifests() {
  const write = (file, items) => writeFileSync(file, JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  const pods = Object.entries(POD_ANNOTATIONS).map(([name, annotations]) => annotatedPod(name, annotations));
  write('ready.json', [POLICY, messageSecret('notes'), ...READY, ...pods]);
  write('rotated.json', [{ ...READY[0], spec: { ...READY[0].spec, revision: 2 } }]);
  write('pending.json', PENDING);
  write('refused.json', [resource('QuantumRandomNumber', 'empty', { bytes: 0 })]);
}

async function outputNames(qubessec) {
  const names = [];
  for (const line of COMMAND_LINES) {
    const { code, stdout } = await qubessec([...line.split(' '), '-o', 'json']);
    const fields = stdout ? fieldsOf(JSON.parse(stdout)) : [];
    names.push(`exit code ${code} from ${line}`, ...under(`JSON of ${line.split(' ')[0]}`, fields));
  }
  return names;
}

/** The Secrets' keys, the Pods' files, and the labels, annotations and variables that `run` has written. */
function namesInRunFolder() {
  const files = readdirSync('out', { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => relative('out', join(entry.parentPath, entry.name)))
    // The names of published ciphertexts are made from a random UID.
    .filter((path) => !/(^|\/)(\.|pod-)/.test(path));
  const keysWithPrefix = (map = {}) => Object.keys(map).filter((key) => key.includes('/'));
  const objects = globSync('out/*/resources/*/*.json').map((path) => JSON.parse(readFileSync(path, 'utf8')));
  return [
    ...files.map((path) => `file ${path.replace(/(revision-\d+)-\w+/, '$1-ID')}`),
    ...objects.flatMap(({ kind, metadata, spec }) => [
      ...under(`label on ${kind}`, keysWithPrefix(metadata.labels)),
      ...under(`annotation on ${kind}`, kind === 'Pod' ? [] : keysWithPrefix(metadata.annotations)),
      ...(spec?.initContainers ?? []).map(({ name }) => `injected container ${name}`),
      ...(spec?.containers?.[0].env ?? []).map(({ name, value }) => `injected variable ${name}=${value}`),
    ]),
  ];
}

/** Loaded into the webhook, so that it listens on the Unix socket `PORT.sock` and needs no free port. */
const LISTEN_ON_SOCKETS = `
  import { Server } from 'node:net';
  const { listen } = Server.prototype;
  Server.prototype.listen = function ({ port }, ...rest) { return listen.call(this, { path: port + '.sock' }, ...rest); };`;

/** Starts the built webhook with an API server that never answers. It is not ready, but has its probes and metrics. */
async function startWebhook(root) {
  const api = createServer().listen(0, '127.0.0.1');
  await once(api, 'listening');
  const cluster = { server: `http://127.0.0.1:${api.address().port}`, 'insecure-skip-tls-verify': true };
  const kubeconfig = {
    clusters: [{ name: 'test', cluster }],
    users: [{ name: 'test', user: {} }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
    'current-context': 'test',
  };
  writeFileSync('kubeconfig', JSON.stringify(kubeconfig));
  writeFileSync('listen.mjs', LISTEN_ON_SOCKETS);
  const webhook = spawn(process.execPath, ['--import=./listen.mjs', join(root, 'dist/webhook/main.js')], {
    env: { KUBECONFIG: resolve('kubeconfig') },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  onTestFinished(() => {
    webhook.kill('SIGKILL');
    api.close().closeAllConnections();
  });
}

async function serverNames(root) {
  await startWebhook(root);
  const call = async (path) => (await once(get({ socketPath: '8080.sock', path, agent: false }), 'response'))[0];
  const names = [];
  for (const path of ['/healthz', '/readyz', '/metrics']) {
    const response = await vi.waitFor(() => call(path), { timeout: 60_000 });
    const body = await text(response);
    if (response.statusCode !== 404) names.push(`route GET :8080${path}`, ...metricsIn(body));
  }
  return names;
}

/**
 * `root` holds a built checkout, and `qubessec` runs its CLI and gives `{ code, stdout }`. Call it within a test, in an
 * empty working folder.
 */
export async function publicNames(root, qubessec) {
  writeManifests();
  const names = [
    ...namesInFiles(root),
    ...(await commandNames(qubessec)),
    ...(await outputNames(qubessec)),
    ...namesInRunFolder(),
    ...(await serverNames(root)),
  ];
  return [...new Set(names)].sort();
}
