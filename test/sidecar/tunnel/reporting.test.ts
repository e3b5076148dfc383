import { expect, it, onTestFinished, vi } from 'vitest';
import { FailureLog, MAX_LINES_PER_WINDOW, WINDOW_MS } from '../../../sidecar/tunnel/failure-log.ts';
import { watchExposure } from '../../../sidecar/tunnel/exposure.ts';
import { eventually } from '../../support/sidecar.ts';
import { echo, startApp } from './rig.ts';

it('logs a repeated failure once, a bounded number of others, and how many it left out', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const lines = [];
  const log = new FailureLog('Tunnel db (accept)', { warn: (line) => lines.push(line) });
  for (let count = 0; count < 100; count++) log.write('handshake_failed', 'from 10.0.0.1', 'Why.');
  expect(lines).toEqual(['Tunnel db (accept): a connection from 10.0.0.1 failed (handshake_failed). Why.']);
  for (let host = 2; host <= 101; host++) log.write('handshake_failed', `from 10.0.0.${host}`, 'Why.');
  expect(lines).toHaveLength(MAX_LINES_PER_WINDOW);

  log.write('not_allowed', 'from 10.0.1.1', 'Why.');
  vi.advanceTimersByTime(WINDOW_MS);
  log.write('handshake_failed', 'from 10.0.0.1', 'Why.');
  expect(lines.slice(MAX_LINES_PER_WINDOW)).toEqual([
    'Tunnel db (accept): a connection from 10.0.1.1 failed (not_allowed). Why.',
    'Tunnel db (accept): 195 more failed (handshake_failed) in the last 10 s.',
    lines[0],
  ]);
});

it.runIf(process.platform === 'linux')(
  'warns of the apps that listen beyond the loopback, and of no other',
  async () => {
    const tunnels = [];
    for (const host of ['127.0.0.1', '127.0.0.2', '::1', '::ffff:127.0.0.1', '0.0.0.0', '::']) {
      // A machine may have no IPv6.
      const app = await startApp(echo, host).catch(() => undefined);
      if (app) tunnels.push({ name: host, appPort: app.port });
    }
    const warned = [];
    const stopper = new AbortController();
    onTestFinished(() => stopper.abort());
    watchExposure(tunnels, { warn: (line) => warned.push(line.split(' ')[1]) }, stopper.signal);
    await eventually(() => expect(warned).not.toEqual([]));
    expect(warned).toEqual(tunnels.map(({ name }) => name).filter((host) => ['0.0.0.0', '::'].includes(host)));
  },
);
