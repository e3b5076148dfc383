// Chooses between the Kubernetes and Helm that ../programs pins, and the oldest that the chart supports.

/** conda-forge's packages of the oldest supported Kubernetes, and of Helm 3. */
export const OLDEST = {
  version: '1.30',
  packages: [
    'kubernetes-server=1.30.3',
    'kubernetes-node=1.30.3',
    'kubernetes-client=1.30.3',
    'kubernetes-helm=3.19.0',
  ],
};

/** Empty for the pinned versions. */
export const CHOSEN_VERSION = process.env.QUBESSEC_TEST_KUBERNETES ?? '';
export const usesOldest = CHOSEN_VERSION === OLDEST.version;

export function checkChosenVersion() {
  if (CHOSEN_VERSION === '' || usesOldest) return;
  throw new Error(`QUBESSEC_TEST_KUBERNETES is "${CHOSEN_VERSION}". Set it to ${OLDEST.version}, or unset it.`);
}
