// An image's software bill of materials, in CycloneDX 1.6. A scanner cannot tell which packages are in a bundle.
import { packagesIn } from './notices.js';

export const SBOM = 'sbom.cdx.json';

function library({ name, version, license }) {
  const purl = `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
  return { type: 'library', 'bom-ref': purl, name, version, purl, licenses: license && [{ expression: license }] };
}

/** `notices` are the third-party notices of each program in the image. It has no date, so that builds repeat. */
export function imageSbom({ name, version, base, notices }) {
  const libraries = new Map(
    notices
      .flatMap(packagesIn)
      .map(library)
      .map((item) => [item.purl, item]),
  );
  const components = [
    { type: 'container', 'bom-ref': 'base', name: base, description: 'The base image. Its packages are not listed.' },
    ...[...libraries.keys()].sort().map((purl) => libraries.get(purl)),
  ];
  return {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    version: 1,
    metadata: { component: { type: 'container', 'bom-ref': name, name, version } },
    components,
    dependencies: [{ ref: name, dependsOn: components.map((component) => component['bom-ref']) }],
  };
}
