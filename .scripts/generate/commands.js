// The reference of the CLI's commands: what each one prints for --help.
import { createProgram } from '../../cli/program.ts';

const INTRODUCTION = `# Commands

<!-- Generated from the CLI's --help by \`npm run generate\`. -->

[The CLI](cli.md) covers what the commands have in common, the permissions that they need, and their limits.
`;

export function commandReference() {
  let printed;
  const stream = { columns: 120, write: (text) => (printed += text) };
  const program = createProgram({ stdout: stream, stderr: stream, env: {} });
  const sections = [program, ...program.commands].map((command) => {
    printed = '';
    command.configureOutput({ getOutHasColors: () => false }).outputHelp();
    const heading = command === program ? '' : `## qubessec ${command.name()}\n\n`;
    return `${heading}\`\`\`text\n${printed}\`\`\`\n`;
  });
  return [INTRODUCTION, ...sections].join('\n');
}
