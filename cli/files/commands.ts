import type { Command } from 'commander';
import type { Io } from '../io.ts';
import { addDecrypt, addEncrypt } from './commands/encryption.ts';
import { addDecapsulate, addDerive, addEncapsulate } from './commands/exchange.ts';
import { addConvert, addInspect, addKeygen } from './commands/keys.ts';
import { addHash, addSign, addVerify } from './commands/signing.ts';

/** In the order of the help. */
const COMMANDS = [
  addKeygen,
  addEncrypt,
  addDecrypt,
  addSign,
  addVerify,
  addEncapsulate,
  addDecapsulate,
  addDerive,
  addHash,
  addInspect,
  addConvert,
];

export function addFileCommands(program: Command, io: Io): void {
  for (const addCommand of COMMANDS) addCommand(program, io);
}
