// Measures one figure in a process of its own: node measure.ts FIGURE FILE. It writes the rows to FILE as JSON.
import { writeFileSync } from 'node:fs';
import { cleanupScope } from '../cluster/support/cleanup.ts';

/** No figure takes half as long. One that hangs must not leave its load or its servers running. */
const MAX_MS = 900_000;

const [figure, file] = process.argv.slice(2);
const cleanUp = cleanupScope();
const cutShort = Promise.withResolvers();
setTimeout(() => cutShort.reject(new Error(`${figure} took too long.`)), MAX_MS).unref();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => cutShort.reject(new Error('Interrupted.')));
process.on('uncaughtException', cutShort.reject);

try {
  const { measure } = await import(`./figures/${figure}.ts`);
  writeFileSync(file, JSON.stringify(await Promise.race([measure(), cutShort.promise])));
} catch (error) {
  console.error(error);
  process.exitCode = 1;
}
await cleanUp();
process.exit();
