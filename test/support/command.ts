import { Readable, Writable } from 'node:stream';
import { runProgram } from '../../cli/program.ts';

function collector(terminal) {
  const chunks = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(Buffer.from(chunk));
      done();
    },
  });
  return Object.assign(stream, { isTTY: terminal, bytes: () => Buffer.concat(chunks) });
}

/**
 * Runs a command line in this process, as `qubessec` would. `terminal` lists the streams that are to pass for one.
 * `bytes` is standard output before decoding.
 */
export async function qubessec(args, { stdin = '', env = {}, now = () => new Date(), terminal = [] } = {}) {
  const input = stdin instanceof Readable ? stdin : Readable.from([Buffer.from(stdin)]);
  const stdout = collector(terminal.includes('stdout'));
  const stderr = collector(terminal.includes('stderr'));
  const code = await runProgram(args, {
    stdin: Object.assign(input, { isTTY: terminal.includes('stdin') }),
    stdout,
    stderr,
    env,
    now,
    exitCode: 0,
    onInterrupt: () => () => {},
  });
  return { code, stdout: stdout.bytes().toString(), stderr: stderr.bytes().toString(), bytes: stdout.bytes() };
}
