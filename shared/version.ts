declare const QUBESSEC_VERSION: string | undefined;

/** The package's version, which the build writes in. */
export const VERSION: string = typeof QUBESSEC_VERSION === 'string' ? QUBESSEC_VERSION : 'development';
