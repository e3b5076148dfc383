import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { builtCommand } from '../support/built-command.ts';
import { qubessec } from '../support/command.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';

inScratchFolder();

test.each([
  ['de', ['decrypt', 'decapsulate', 'derive', ':4']],
  ['keygen --f', ['--format', '--force', ':4']],
  ['keygen -a ml-kem-5', ['ML-KEM-512', ':4']],
  ['convert key --to ', ['pem', 'der', 'jwk', 'cose', 'age', 'pkcs12', ':4']],
  ['hash -o j', ['json', ':4']],
  ['completion z', ['zsh', ':4']],
  ['algorithms ', [':4']],
  ['__', [':4']],
  ['--v', ['--version', ':4']],
  ['decrypt -k ', [':0']],
  ['decrypt --force ', [':0']],
])('after "%s" come %j', async (line, expected) => {
  const { stdout } = await qubessec(['__complete', ...line.split(' ')]);
  expect(stdout.match(/^[^\t\n]+/gm)).toEqual(expected);
});

/** For each shell, a program that prints what it would offer after the words of its first argument. */
const OFFERS = {
  bash: `source <(qubessec completion bash)
    read -ra COMP_WORDS <<< "qubessec $0"; COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
    _qubessec; printf '%s\\n' "\${COMPREPLY[@]}"`,
  // zsh completes only inside its line editor, so the two functions that would show the result print it instead.
  zsh: `compdef() { :; }; _describe() { print -l -- \${(P)2}; }; _files() { ls; }
    source <(qubessec completion zsh)
    words=(qubessec \${=0}); CURRENT=$#words; _qubessec`,
  fish: 'qubessec completion fish | source; complete --do-complete "qubessec $argv[1]"',
};

let command;
beforeAll(() => {
  command = builtCommand();
});

for (const [shell, script] of Object.entries(OFFERS)) {
  describe.runIf(spawnSync(shell, ['--version']).status === 0)(shell, () => {
    function offered(line) {
      symlinkSync(command, 'qubessec');
      const env = { ...process.env, PATH: process.cwd() + delimiter + process.env.PATH };
      return String(execFileSync(shell, ['-c', script, line], { env })).match(/^[^\t\n:]+/gm);
    }

    test('completes commands', () => expect(offered('enc').sort()).toEqual(['encapsulate', 'encrypt']));
    test('completes flags', () => expect(offered('encrypt --arm')).toEqual(['--armor']));
    test('completes values', () => expect(offered('keygen -a X-')).toEqual(['X-Wing']));

    // bash falls back on file names by itself, when it is offered nothing.
    test.skipIf(shell === 'bash')('completes file names', () => {
      writeFileSync('backup.key', '');
      expect(offered('decrypt -k back')).toContain('backup.key');
    });
  });
}
