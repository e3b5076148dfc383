// The layers of the source, and the ESLint rule that holds them.
import { dirname, relative, resolve, sep } from 'node:path';

/**
 * For each top-level folder: the others that it may import, and its own layers from top to bottom. A layer may import
 * only those after it, so two layers can never import each other.
 *
 * A layer is a folder (with its subfolders), one file, a list of files, or `*.ts`: the remaining files at the top level.
 */
const PACKAGES = {
  cli: {
    imports: ['webhook', 'sidecar', 'shared'],
    layers: ['*.ts', 'sealing/', 'keys/', 'migrate/', 'offline/', 'cluster/', 'manifests/', 'io/'],
  },
  webhook: {
    imports: ['shared'],
    layers: [
      '*.ts',
      'server/',
      'serving-certificate/',
      'workers/',
      'pods/',
      'pod-requests/',
      'resources/',
      'kinds/',
      'follow-up/',
      'references/',
      'policy/',
      'admission/',
      'secrets/',
      'cluster/',
    ],
  },
  sidecar: {
    imports: ['shared'],
    layers: [['main.ts', 'run.ts', 'run-once.ts'], 'actions/', 'tunnel/', 'socket/', 'peers/', 'requests/', '*.ts'],
  },
  shared: {
    imports: [],
    layers: ['pod/', 'api/', 'x509/', 'formats/', 'integrity.ts', 'crypto/', 'kubernetes/', '*.ts'],
  },
};

const ROOT = dirname(import.meta.dirname);

/** A file's top-level folder, and the position of its layer there, which is -1 if it has none. */
function locate(file) {
  const [top, name, ...rest] = relative(ROOT, file).split(sep);
  const entry = rest.length > 0 ? `${name}/` : name;
  const indexOf = (wanted) => PACKAGES[top]?.layers.findIndex((layer) => [layer].flat().includes(wanted)) ?? -1;
  const index = indexOf(entry) < 0 && rest.length === 0 ? indexOf('*.ts') : indexOf(entry);
  return { top, index, label: `${top}/${entry ?? ''}` };
}

export const layersRule = {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      unplaced: '{{from}} has no layer. Give it a place in .config/layers.js.',
      upward: '{{from}} may not import {{to}}, which is not below it in .config/layers.js. Move what both need down.',
      computed: 'Import a literal path, so that its layer can be checked.',
    },
  },
  create(context) {
    const from = locate(context.filename);
    if (from.index < 0) {
      return { Program: (node) => context.report({ node, messageId: 'unplaced', data: { from: from.label } }) };
    }

    function check({ source }) {
      if (!source) return;
      if (typeof source.value !== 'string') return context.report({ node: source, messageId: 'computed' });
      if (!source.value.startsWith('.')) return;
      const to = locate(resolve(dirname(context.filename), source.value));
      if (to.top === 'package.json') return;
      const isAllowed = to.top === from.top ? to.index >= from.index : PACKAGES[from.top].imports.includes(to.top);
      if (!isAllowed) context.report({ node: source, messageId: 'upward', data: { from: from.label, to: to.label } });
    }

    return {
      'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': check,
    };
  },
};
