import { Argument, type Command } from 'commander';
import { type Io, print } from './io/io.ts';
import { withExamples, suggestions } from './io/flags.ts';

// The scripts know no command or flag: they ask the program, so they stay right after an upgrade. The answer has the
// form that kubectl expects of a plugin: a line for each candidate, a tab before its description, then a directive.
const OFFER_FILES = ':0';
const NO_FILES = ':4';

const SCRIPTS = {
  bash: `_qubessec() {
  local line
  COMPREPLY=()
  while IFS= read -r line; do
    case $line in
      ${OFFER_FILES}) ;;
      ${NO_FILES}) compopt +o default 2>/dev/null || true ;;
      *) COMPREPLY+=("\${line%%$'\\t'*}") ;;
    esac
  done < <(qubessec __complete "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _qubessec qubessec`,

  zsh: `#compdef qubessec
_qubessec() {
  local -a lines
  lines=("\${(@f)$(qubessec __complete "\${(@)words[2,CURRENT]}" 2>/dev/null)}")
  if [[ $lines[-1] == ${OFFER_FILES} ]]; then
    _files
  else
    lines=("\${(@)\${(@)lines[1,-2]}/$'\\t'/:}")
    _describe qubessec lines
  fi
}
if [[ $funcstack[1] == _qubessec ]]; then _qubessec; else compdef _qubessec qubessec; fi`,

  fish: `function __qubessec_complete
    set -l current (commandline -ct)
    set -l lines (qubessec __complete (commandline -opc)[2..] "$current" 2>/dev/null)
    if test "$lines[-1]" = ${OFFER_FILES}
        __fish_complete_path "$current"
    else
        string match -v -- ${NO_FILES} $lines
    end
end
complete -c qubessec -f -a '(__qubessec_complete)'`,
};

interface Candidate {
  readonly word: string;
  readonly description?: string;
}

function plain(words: readonly string[] | undefined): Candidate[] | undefined {
  return words?.map((word) => ({ word }));
}

/** What may follow the words typed so far. Undefined leaves it to the shell's file names. */
function candidatesAfter(command: Command, typed: readonly string[], current: string): Candidate[] | undefined {
  const help = command.createHelp();
  const subcommand = command.commands.find((each) => each.name() === typed[0]);
  if (subcommand) return candidatesAfter(subcommand, typed.slice(1), current);

  const options = help.visibleOptions(command);
  const last = typed.at(-1);
  const awaited = options.find(({ required, long, short }) => required && last && (long === last || short === last));
  if (awaited) return plain(awaited.argChoices ?? suggestions.get(awaited));
  if (current.startsWith('-')) {
    return options.flatMap(({ long, description }) => (long ? [{ word: long, description }] : []));
  }
  if (command.commands.length > 0) {
    return help.visibleCommands(command).map((each) => ({
      word: each.name(),
      description: help.subcommandDescription(each),
    }));
  }
  const [argument] = command.registeredArguments;
  return argument ? plain(argument.argChoices) : [];
}

function complete(program: Command, words: readonly string[]): string {
  const current = words.at(-1) ?? '';
  const candidates = candidatesAfter(program, words.slice(0, -1), current);
  if (!candidates) return OFFER_FILES;
  const lines = candidates
    .filter(({ word }) => word.toLowerCase().startsWith(current.toLowerCase()))
    .map(({ word, description }) => (description ? `${word}\t${description}` : word));
  return [...lines, NO_FILES].join('\n');
}

export function addCompletionCommand(program: Command, io: Io): void {
  const command = program
    .command('completion')
    .summary('print a script that completes commands and flags in a shell')
    .description('Print a script that completes the commands, flags and values of qubessec in a shell.')
    .addArgument(new Argument('<shell>', 'the shell').choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => print(io, SCRIPTS[shell]));
  withExamples(command, {
    'In ~/.bashrc': 'source <(qubessec completion bash)',
    'In ~/.zshrc, after compinit': 'source <(qubessec completion zsh)',
    'In ~/.config/fish/config.fish': 'qubessec completion fish | source',
  });

  program
    .command('__complete', { hidden: true })
    .helpOption(false)
    .allowUnknownOption()
    .passThroughOptions()
    .argument('[words...]')
    .action((words: string[]) => print(io, complete(program, words)));
}
