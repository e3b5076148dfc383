// Skips the tests of what an older Kubernetes or Helm lacks.
import { api } from './api.ts';
import { helm } from './commands.ts';

/** Call first in a test of a `feature` that is on by default from Kubernetes 1.`minor`. */
export async function needsKubernetes(context, minor, feature) {
  const version = await api.send('GET', '/version');
  context.skip(Number.parseInt(version.minor, 10) < minor, `needs Kubernetes 1.${minor} for ${feature}`);
}

export async function isHelm3() {
  return (await helm(['version', '--template={{.Version}}'])).startsWith('v3.');
}
