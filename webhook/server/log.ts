import { pino, stdTimeFunctions, type DestinationStream, type Logger } from 'pino';
import { QubessecError } from '../../shared/errors.ts';

export type Log = Pick<Logger, 'debug' | 'info' | 'warn' | 'error' | 'level' | 'isLevelEnabled'>;

/**
 * Only our own messages are known to hold no key material: a parser or node:crypto may quote its input. Of any other
 * error, only the type and the stack frames are logged.
 */
function describeError(error: unknown): object {
  if (error instanceof QubessecError) return { code: error.code, message: error.message };
  if (!(error instanceof Error)) return { type: typeof error };
  const { name, message, stack = '', code, syscall } = error as NodeJS.ErrnoException;
  const frames = stack.replace(message, '').match(/^ {4}at .*$/gm) ?? [];
  return { type: name, code, syscall, stack: frames.map((frame) => frame.trim()) };
}

/** One JSON object to a line. An error goes in the field `error`. */
export function createLog(level: string, destination?: DestinationStream): Log {
  const formatters = { level: (label: string) => ({ level: label }) };
  const options = { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters };
  return pino({ ...options, serializers: { error: describeError } }, destination);
}
