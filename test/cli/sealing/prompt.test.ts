import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { builtCommand, canUse } from '../../support/built-command.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { applyKey, PUBLIC, valuesIn } from './keys.ts';

inScratchFolder();

const hasScript = canUse("util-linux's script", /util-linux/.test(spawnSync('script', ['--version']).stdout));

describe.runIf(hasScript)('on a pseudo-terminal', () => {
  const command = builtCommand();
  beforeEach(() => applyKey());

  /** Types each answer once its prompt shows. Gives all that the terminal showed, and then its settings. */
  async function answer(answers) {
    const prompts = Object.keys(answers).map((key) => `--prompt ${key}`);
    const line = `"$NODE" "$COMMAND" seal -k ${PUBLIC} --name db ${prompts.join(' ')} --out db.yaml; echo "exit $?"; stty -a`;
    const env = { ...process.env, NODE: process.execPath, COMMAND: command, SHELL: '/bin/sh' };
    const terminal = spawn('script', ['--quiet', '--command', line, '/dev/null'], { env, timeout: 20_000 });
    const waiting = Object.entries(answers);
    let screen = '';
    terminal.stdout.on('data', (chunk) => {
      screen += chunk;
      if (screen.endsWith(`Value of ${waiting[0]?.[0]}: `)) terminal.stdin.write(waiting.shift()[1]);
    });
    await once(terminal, 'close');
    expect(screen, 'the echo is back on').toMatch(/ echo /);
    expect(screen).not.toContain('hunter');
    return screen;
  }

  test('the prompt shows nothing of what is typed, and takes corrections', async () => {
    expect(await answer({ password: 'hunter3\x7f2 å\r', token: 'hunter4\r' })).toContain('exit 0');
    expect(await valuesIn('db.yaml')).toEqual([{ password: 'hunter2 å', token: 'hunter4' }]);
  });

  test.each([
    ['hunter2\x03', 'was cancelled'],
    ['hunter2\rhunter3\r', 'Several lines were pasted'],
  ])('%j seals nothing', async (typed, message) => {
    expect(await answer({ password: typed })).toContain(message);
    expect(existsSync('db.yaml')).toBe(false);
  });
});
