import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const SEPARATOR = `\n\n${'='.repeat(80)}\n\n`;
const UNNAMED_LICENSE = 'licence below';

function noticeOf(folder) {
  const { name, version, license = UNNAMED_LICENSE } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice|copyrightnotice)/i.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), 'utf8').trim());
  return [`${name} ${version} (${license})`, ...texts].join('\n\n');
}

/** The licence of every package that has code in a bundle, given the paths of that code. */
export function thirdPartyNotices(root, inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = new Set([...folders].map((folder) => noticeOf(join(root, folder))));
  const parts = ['This program includes the following third-party software.', ...[...notices].sort()];
  return `${parts.join(SEPARATOR)}\n`;
}

/** The packages that a text from `thirdPartyNotices` names. */
export function packagesIn(notices) {
  return notices
    .split(SEPARATOR)
    .slice(1)
    .map((notice) => {
      const [, name, version, license] = /^(\S+) (\S+) \((.*)\)$/m.exec(notice);
      return { name, version, license: license === UNNAMED_LICENSE ? undefined : license };
    });
}
