// The chart's alerts, run by promtool on made-up series. test/cluster/ecosystem checks them against real ones.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, canUse } from '../support/built-command.ts';
import { debianMirror } from '../support/debian.ts';
import { ALERTS, ALERTS_FILE, prometheusCommand } from '../support/prometheus.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';

const [HOUR, DAY] = [3600, 86_400];

// A sample a minute for an hour. The clock starts at 0, so a timestamp is also the time from the start.
const steady = (value) => `${value}x60`;
const certificates = (labels, renewal, expiry) => ({
  [`certificate_earliest_renewal_timestamp_seconds{${labels}}`]: steady(renewal),
  [`certificate_earliest_expiry_timestamp_seconds{${labels}}`]: steady(expiry),
});
const HEALTHY = {
  'build_info{instance="a",backend="openssl"}': steady(1),
  'ready{instance="a"}': steady(1),
  'ready{instance="b"}': steady(1),
  'self_test_failed{instance="a"}': steady(0),
  'serving_certificate_expiry_timestamp_seconds{instance="a"}': steady(30 * DAY),
  'watch_up{instance="a",kind="QuantumPolicy"}': steady(1),
  'resources{instance="a",kind="QuantumDerivedKey",status="Success"}': steady(4),
  ...certificates('namespace="web"', 60 * DAY, 90 * DAY),
};
const both = (series, values) => ({
  [series.replace('@', 'instance="a"')]: values,
  [series.replace('@', 'instance="b"')]: values,
});
const PENDING = 'resources{@,kind="QuantumDerivedKey",status="Pending"}';
const OVERDUE = ['CertificateRenewalOverdue', 'namespace="shop",severity="warning"'];

/** What differs from a healthy install, the minute at which to look, and all that fires then. */
const CASES = [
  ['a healthy install', {}, 60, []],
  ['one replica that is not ready', { 'ready{instance="a"}': steady(0) }, 60, []],
  ['a short outage', both('ready{@}', '1x10 0x3 1x45'), 14, []],
  ['no ready replica', both('ready{@}', steady(0)), 6, [['NoReplicaReady', 'severity="critical"']]],
  ['replicas that are gone', both('ready{@}', '1x10 stale'), 17, [['NoReplicaReady', 'severity="critical"']]],
  [
    'a failed self-test',
    { 'self_test_failed{instance="a"}': '0 0 1' },
    2,
    [['SelfTestFailed', 'instance="a",severity="critical"']],
  ],
  ['a certificate that lasts a day', certificates('namespace="shop"', 16 * HOUR, DAY), 60, []],
  ['a renewal that waits for the next sync', certificates('namespace="shop"', -HOUR, 8 * HOUR), 60, []],
  ['an overdue renewal', certificates('namespace="shop"', -DAY, 29 * DAY), 6, [OVERDUE]],
  ...[6 * DAY, -HOUR].map((expiry) => [
    `an overdue certificate with ${expiry / HOUR} hours left, scraped by the operator`,
    {
      ...certificates('instance="a",namespace="qubessec-system",exported_namespace="shop"', -DAY, expiry),
      ...certificates('instance="b",namespace="qubessec-system",exported_namespace="shop"', -DAY, expiry),
    },
    6,
    [OVERDUE, ['CertificateExpiring', 'namespace="shop",severity="critical"']],
  ]),
  [
    'a serving certificate near its end',
    { 'serving_certificate_expiry_timestamp_seconds{instance="a"}': steady(13 * DAY) },
    16,
    [['ServingCertificateExpiring', 'severity="warning"']],
  ],
  ['a resource that is Pending for a while', both(PENDING, '1x20 stale'), 35, []],
  ...['Pending', 'Failed'].map((status) => [
    `a resource that stays ${status}`,
    both(PENDING.replace('Pending', status), steady(1)),
    31,
    [['ResourcesNotReady', `kind="QuantumDerivedKey",status="${status}",severity="warning"`]],
  ]),
  [
    'a Node without the algorithms',
    { 'build_info{instance="b",backend="noble"}': steady(1) },
    1,
    [['WithoutOpenSSL', 'severity="warning"']],
  ],
  [
    'a lost watch',
    { 'watch_up{instance="a",kind="QuantumPolicy"}': steady(0) },
    11,
    [['WatchDown', 'instance="a",kind="QuantumPolicy",severity="warning"']],
  ],
  ['one stray call', { 'rejected_calls_total{reason="path"}': '1x5 2x55' }, 37, []],
  [
    'stray calls that go on',
    { 'rejected_calls_total{reason="path"}': '0+1x60' },
    37,
    [['UnexpectedCalls', 'severity="warning"']],
  ],
];

async function promtool(...args) {
  const { status, stdout, stderr } = spawnSync(...(await prometheusCommand('promtool', args)), { encoding: 'utf8' });
  return status === 0 ? 'passed' : stdout + stderr;
}

describe.runIf(canUse('a Debian mirror', debianMirror()))('promtool', () => {
  inScratchFolder();

  it('finds no fault in the rules or their templates', async () => {
    expect(await promtool('check', 'rules', '--lint=all', '--lint-fatal', ALERTS_FILE)).toBe('passed');
  });

  it.each(CASES)('sees the right alerts for %s', async (_, changes, minute, firing) => {
    const series = Object.entries({ ...HEALTHY, ...changes });
    const test = {
      interval: '1m',
      input_series: series.map(([name, values]) => ({ series: `qubessec_${name}`, values })),
      promql_expr_test: [
        {
          expr: 'ALERTS{alertstate="firing"}',
          eval_time: `${minute}m`,
          exp_samples: firing.map(([name, labels]) => ({
            labels: `ALERTS{alertname="Qubessec${name}",alertstate="firing",${labels}}`,
            value: 1,
          })),
        },
      ],
    };
    writeFileSync('test.json', JSON.stringify({ rule_files: [ALERTS_FILE], tests: [test] }));
    expect(await promtool('test', 'rules', 'test.json')).toBe('passed');
  });
});

it('every alert fires in one of those cases, and is in the manual with its severity', () => {
  const fired = new Set(CASES.flatMap(([, , , firing]) => firing.map(([name]) => `Qubessec${name}`)));
  expect(fired).toEqual(new Set(ALERTS.map(({ alert }) => alert)));
  const rows = readFileSync(join(ROOT, 'docs/reference/operations.md'), 'utf8').matchAll(
    /^\| `(Qubessec\w+)` \| (\w+)/gm,
  );
  expect([...rows].map(([, ...cells]) => cells).sort()).toEqual(
    ALERTS.map(({ alert, labels }) => [alert, labels.severity]).sort(),
  );
});
