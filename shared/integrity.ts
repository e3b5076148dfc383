// The integrity self-test: checks a built program's files against the MACs that the build recorded.
import { createHmac } from 'node:crypto';
import { toText } from './bytes.ts';
import { requireTestedHmac } from './crypto/selftest/hashes.ts';
import { failSelfTest } from './crypto/selftest/state.ts';

// The build replaces these two with strings.
declare const QUBESSEC_BUILD: string | undefined;
declare const QUBESSEC_PROGRAM_FOLDER: string;

/** Where the build put this program's files. Their names hold the build's id, so files of two builds are never mixed. */
export interface Bundle {
  readonly folder: URL;
  readonly manifest: URL;
  readonly worker: URL;
}

function locate(build: string): Bundle {
  const folder = new URL(QUBESSEC_PROGRAM_FOLDER, import.meta.url);
  return {
    folder,
    manifest: new URL(`chunks/integrity-${build}.json`, folder),
    worker: new URL(`chunks/worker-${build}.js`, folder),
  };
}

/** Undefined when the sources run directly. */
export const BUNDLE: Bundle | undefined = typeof QUBESSEC_BUILD === 'string' ? locate(QUBESSEC_BUILD) : undefined;

/** FIPS 140-3 allows a fixed, public key: the check finds corruption, not someone who can also rewrite the manifest. */
const MAC_KEY = 'qubessec software integrity';

export function codeMac(code: Uint8Array | string): string {
  return createHmac('sha256', MAC_KEY).update(code).digest('hex');
}

export type CodeReader = (file: URL) => Uint8Array;

/** Written by the build. Paths are relative to the program's folder. */
interface IntegrityManifest {
  /** The entry and all that it imports statically: the code that is already running when the check starts. */
  readonly startup: Readonly<Record<string, string>>;
  readonly lazy: Readonly<Record<string, string>>;
}

function readManifest(bundle: Bundle, readFile: CodeReader): IntegrityManifest {
  try {
    const { startup, lazy } = JSON.parse(toText(readFile(bundle.manifest))) as IntegrityManifest;
    if (Object.keys(startup).length > 0) return { startup, lazy: { ...lazy } };
  } catch {
    // A manifest that cannot be read fails like one that lists nothing.
  }
  throw failSelfTest('the integrity manifest of the installed code is missing or damaged');
}

function checkFiles(bundle: Bundle, macs: Readonly<Record<string, string>>, readFile: CodeReader): void {
  requireTestedHmac();
  for (const [path, mac] of Object.entries(macs)) {
    let code: Uint8Array;
    try {
      code = readFile(new URL(path, bundle.folder));
    } catch {
      throw failSelfTest(`the integrity check cannot read ${path}`);
    }
    if (codeMac(code) !== mac)
      throw failSelfTest(`the integrity check found that ${path} has changed since it was built`);
  }
}

/**
 * Checks every file of this program against the build's manifest, and returns how many there are: none when the sources
 * run directly. On a failure it enters the error state and throws.
 */
export function checkIntegrity(readFile: CodeReader): number {
  if (!BUNDLE) return 0;
  const { startup, lazy } = readManifest(BUNDLE, readFile);
  const macs = { ...startup, ...lazy };
  checkFiles(BUNDLE, macs, readFile);
  return Object.keys(macs).length;
}

/**
 * Checks the code that is loaded now, and each further chunk as Node loads it, on the very bytes that will run. So a
 * program pays nothing for code that it never uses. It must be called before the first dynamic import, on Node 24.
 */
export function checkIntegrityOnLoad(readFile: CodeReader): void {
  const bundle = BUNDLE;
  if (!bundle) return;
  const { startup, lazy } = readManifest(bundle, readFile);
  checkFiles(bundle, startup, readFile);
  process.getBuiltinModule('node:module').registerHooks({
    load(url, context, nextLoad) {
      if (!url.startsWith(bundle.folder.href)) return nextLoad(url, context);
      const path = url.slice(bundle.folder.href.length);
      let source: Uint8Array | undefined;
      checkFiles(bundle, { [path]: lazy[path] ?? startup[path] ?? '' }, (file) => (source = readFile(file)));
      return { format: 'module', source, shortCircuit: true };
    },
  });
}
