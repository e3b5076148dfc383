// Run where the cluster can be reached: loads the images and brings the release up to date.
import { removeLeftovers } from '../support/namespaces.ts';
import { ensureRelease, saveImageTags } from '../support/release.ts';
import { loadProductImages, loadTestImages } from './images.ts';

try {
  await loadTestImages();
  await removeLeftovers();
  if (!process.env.QUBESSEC_TEST_SKIP_BUILD) saveImageTags(await loadProductImages());
  await ensureRelease();
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
