declare const QUBESSEC_BUILD: string | undefined;
declare const QUBESSEC_PROGRAM_FOLDER: string;

/** Where the build put this program's files. Their names hold the build's id, so a rebuild never changes one in use. */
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
