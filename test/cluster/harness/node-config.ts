// Writes the credentials, configuration files and command lines of the local node into its state folder.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BUSYBOX_IMAGE } from './images.ts';
import { AUDIT_LOG, KUBECONFIG, STATE } from './places.ts';
import { output } from './processes.ts';
import { usesOldest } from './versions.ts';

/** These addresses exist only in the node's network namespace. */
export const NODE_ADDRESS = '10.250.0.1';
const SERVICE_RANGE = '10.251.0.0/24';
const POD_RANGE = '10.252.0.0/22';

const at = (path) => join(STATE, path);

/** The client certificate that the API server shows to webhooks and to the kubelet. It is its own issuer. */
export const API_SERVER_CLIENT = { name: 'kube-apiserver', certificate: at('pki/client.crt') };

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  return path;
}

async function writeCredentials() {
  const token = randomUUID();
  write(at('pki/tokens.csv'), `${token},admin,admin,system:masters\n`);
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  write(at('pki/accounts.key'), privateKey.export({ type: 'sec1', format: 'pem' }));
  await output('openssl', [
    ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 365'.split(' '),
    ...['-subj', `/CN=${API_SERVER_CLIENT.name}`, '-addext', 'extendedKeyUsage=clientAuth'],
    ...['-keyout', at('pki/client.key'), '-out', API_SERVER_CLIENT.certificate],
  ]);
  const cluster = { server: `https://${NODE_ADDRESS}:6443`, 'certificate-authority': at('pki/apiserver.crt') };
  write(KUBECONFIG, {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'local', cluster }],
    users: [{ name: 'admin', user: { token } }],
    contexts: [{ name: 'local', context: { cluster: 'local', user: 'admin' } }],
    'current-context': 'local',
  });
}

function writeAdmissionConfig() {
  const user = { 'client-certificate': API_SERVER_CLIENT.certificate, 'client-key': at('pki/client.key') };
  const apiVersion = 'apiserver.config.k8s.io/v1';
  const kubeConfigFile = write(at('config/webhook-client.json'), {
    apiVersion: 'v1',
    kind: 'Config',
    users: [{ name: '*', user }],
  });
  return write(at('config/admission.json'), {
    apiVersion,
    kind: 'AdmissionConfiguration',
    plugins: ['MutatingAdmissionWebhook', 'ValidatingAdmissionWebhook'].map((name) => ({
      name,
      configuration: { apiVersion, kind: 'WebhookAdmissionConfiguration', kubeConfigFile },
    })),
  });
}

function writeAuditPolicy() {
  return write(at('config/audit.json'), {
    apiVersion: 'audit.k8s.io/v1',
    kind: 'Policy',
    omitStages: ['RequestReceived'],
    rules: [
      {
        level: 'Metadata',
        verbs: ['create', 'update', 'patch'],
        resources: [
          { group: 'qubessec.io' },
          { group: '', resources: ['pods'] },
          // The benchmark's copies of our kinds, so that both sides of its ratios pay for the audit log.
          { group: 'bench.example.com' },
          { group: 'webhooks.bench.example.com' },
        ],
      },
    ],
  });
}

function writeContainerdConfig() {
  const ipam = { type: 'host-local', subnet: POD_RANGE, routes: [{ dst: '0.0.0.0/0' }] };
  const bridge = { type: 'bridge', bridge: 'pods', isGateway: true, hairpinMode: true, ipam };
  write(at('cni/pods.conflist'), { cniVersion: '1.0.0', name: 'pods', plugins: [bridge] });
  const lines = [
    'version = 2',
    `root = "${at('disk/containerd')}"`,
    '[plugins."io.containerd.grpc.v1.cri"]',
    `sandbox_image = "${BUSYBOX_IMAGE}"`,
    // A machine that is itself a sandbox lets us neither lower a process's OOM score nor load AppArmor profiles.
    'restrict_oom_score_adj = true',
    'disable_apparmor = true',
    `cni = { bin_dir = "/usr/lib/cni", conf_dir = "${at('cni')}" }`,
  ];
  return write(at('config/containerd.toml'), lines.join('\n'));
}

function writeKubeletConfig() {
  const expectedByKubelet = {
    'kernel.keys.root_maxbytes': 25_000_000,
    'kernel.keys.root_maxkeys': 1_000_000,
    'kernel.panic': 10,
    'kernel.panic_on_oops': 1,
    'vm.overcommit_memory': 1,
    'vm.panic_on_oom': 0,
  };
  for (const [name, value] of Object.entries(expectedByKubelet)) write(at(`sysctl/${name}`), `${value}\n`);
  return write(at('config/kubelet.json'), {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    authentication: { x509: { clientCAFile: API_SERVER_CLIENT.certificate }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    // The machine is not the kubelet's to manage.
    cgroupsPerQOS: false,
    enforceNodeAllocatable: [],
    evictionHard: { 'memory.available': '100Mi' },
    failSwapOn: false,
    oomScoreAdj: 0,
    resolvConf: '',
    // A collected image could not be pulled again.
    imageGCHighThresholdPercent: 100,
    // Tests wait for changed Secrets to reach Pods, and for killed containers to return.
    syncFrequency: '3s',
    // Kubernetes 1.30 has neither field. It accepts cgroup v1, and its back-off starts at 10 seconds and doubles.
    ...(!usesOldest && { failCgroupV1: false, crashLoopBackOff: { maxContainerRestartPeriod: '3s' } }),
    maxPods: 250,
  });
}

/** A file, because in Kubernetes 1.30 the flag --masquerade-all does not reach the nftables mode. */
function writeProxyConfig() {
  return write(at('config/kube-proxy.json'), {
    apiVersion: 'kubeproxy.config.k8s.io/v1alpha1',
    kind: 'KubeProxyConfiguration',
    clientConnection: { kubeconfig: KUBECONFIG },
    // Zero leaves each of these machine-wide settings alone.
    conntrack: { maxPerCore: 0, tcpCloseWaitTimeout: '0s', tcpEstablishedTimeout: '0s' },
    oomScoreAdj: 0,
    mode: 'nftables',
    // Replies between Pods on one bridge would otherwise skip the address translation.
    nftables: { masqueradeAll: true },
    ...(usesOldest && { featureGates: { NFTablesProxyMode: true } }),
  });
}

function serviceFlags() {
  const client = { kubeconfig: KUBECONFIG };
  return {
    etcd: { 'data-dir': at('disk/etcd'), 'unsafe-no-fsync': true, 'log-level': 'warn' },
    containerd: { config: writeContainerdConfig() },
    'kube-apiserver': {
      'admission-control-config-file': writeAdmissionConfig(),
      'advertise-address': NODE_ADDRESS,
      // In megabytes. Tests read one file, so it must not rotate.
      'audit-log-maxsize': 10_000,
      'audit-log-path': AUDIT_LOG,
      'audit-policy-file': writeAuditPolicy(),
      'authorization-mode': 'RBAC',
      'cert-dir': at('pki'),
      'etcd-servers': 'http://127.0.0.1:2379',
      'kubelet-client-certificate': API_SERVER_CLIENT.certificate,
      'kubelet-client-key': at('pki/client.key'),
      'kubelet-preferred-address-types': 'InternalIP',
      'service-account-issuer': 'https://kubernetes.default.svc',
      'service-account-key-file': at('pki/accounts.key'),
      'service-account-signing-key-file': at('pki/accounts.key'),
      'service-cluster-ip-range': SERVICE_RANGE,
      // Without this, open watches hold a stopping API server for a minute.
      'shutdown-send-retry-after': true,
      'token-auth-file': at('pki/tokens.csv'),
    },
    'kube-controller-manager': {
      ...client,
      'kube-api-burst': 200,
      'kube-api-qps': 100,
      'leader-elect': false,
      'root-ca-file': at('pki/apiserver.crt'),
      'service-account-private-key-file': at('pki/accounts.key'),
      // Controllers then act with their own rights, as on a real cluster.
      'use-service-account-credentials': true,
    },
    'kube-scheduler': { ...client, 'leader-elect': false },
    'kube-proxy': { config: writeProxyConfig() },
    kubelet: { ...client, config: writeKubeletConfig(), 'node-ip': NODE_ADDRESS },
  };
}

export async function writeNodeConfig() {
  await writeCredentials();
  for (const [name, flags] of Object.entries(serviceFlags())) {
    const lines = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}\n`);
    write(at(`services/${name}`), lines.join(''));
  }
  for (const folder of ['logs', 'pids']) mkdirSync(at(folder));
}
