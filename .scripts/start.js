// "npm start": a key exchange and a sealed secret, with no cluster. The keys are made in out/, which Git ignores.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const COMMAND = join(import.meta.dirname, '../dist/qubessec.js');
const SEALING_KEY = 'out/keys/resources/quantumkemkeypair/sealing.json';
const PASSWORD_FILE = 'out/default/pods/shop/db/password';

function qubessec(line) {
  console.log(`\n$ qubessec ${line}`);
  const { status } = spawnSync(process.execPath, [COMMAND, ...line.split(' ')], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

qubessec('run -f examples/key-exchange.yaml examples/sealed-secret/key.yaml --out out');
qubessec(
  `seal --name db --from-literal password=open-sesame --service-account shop -k ${SEALING_KEY} --out out/db.yaml --force`,
);
console.log(readFileSync('out/db.yaml', 'utf8').replace(/(?<=password: .{40}).+\n/, '...'));
qubessec('run -f out/db.yaml examples/sealed-secret/pod.yaml --out out');
console.log(`\n$ cat ${PASSWORD_FILE}\n${readFileSync(PASSWORD_FILE, 'utf8')}`);
