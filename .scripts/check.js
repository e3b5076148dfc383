// Runs the static checks side by side, all of them or those that are named: node .scripts/check.js [eslint] [tsc] ...
import { spawn } from 'node:child_process';
import { once } from 'node:events';

const CHECKS = {
  eslint: 'eslint -c .config/eslint.js .',
  prettier: 'prettier --check --log-level warn .',
  tsc: 'tsc',
};

const named = process.argv.slice(2);
await Promise.all(
  (named.length > 0 ? named : Object.keys(CHECKS)).map(async (name) => {
    const [status] = await once(spawn(CHECKS[name], { shell: true, stdio: 'inherit' }), 'exit');
    if (status !== 0) process.exitCode = 1;
  }),
);
