// Reads the README, getting started and the guides as steps.
// A block of "sh" is run, and a block of "text" right after it is output that must appear. Before a block:
//   Save this as `NAME`:        writes it to a file instead
//   <!-- fails -->              the commands must fail
//   <!-- not run: REASON -->    the test cluster cannot run them, and test/docs/guides.test.ts lists the reason
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '../..');
export const GUIDES = globSync('docs/{getting-started,guides}/*.md', { cwd: ROOT }).sort();
export const readGuide = (path) => readFileSync(join(ROOT, path), 'utf8');

const BLOCK = /^( *)```(.*)\n([^]*?)^ *```$/gm;
const COMMAND = /^\s*(\$ )?(kubectl|qubessec|helm|npm|openssl|curl) /m;

/**
 * Each step has a `heading`, and is either a `file` to save with its `content`, or a `script` with the `output` that the
 * page shows for it. Throws on commands in a block that would not be run.
 */
export function stepsOf(page) {
  const steps = [];
  let [end, heading] = [0, ''];
  for (const { 0: whole, 1: indent, 2: language, 3: content, index } of page.matchAll(BLOCK)) {
    const before = page.slice(end, index);
    const previous = steps.at(-1);
    const followsScript = previous?.end === end && before.trim() === '';
    end = index + whole.length;
    heading = [...before.matchAll(/^## (.*)/gm)].at(-1)?.[1] ?? heading;

    const file = /Save this as `(.+)`:\s*$/.exec(before)?.[1];
    if (file) {
      steps.push({ heading, file, content });
    } else if (language === 'sh' && !indent) {
      const notRun = /<!-- not run: (.+) -->\s*$/.exec(before)?.[1];
      steps.push({ heading, script: content, notRun, fails: /<!-- fails -->\s*$/.test(before), end });
    } else if (language === 'text' && followsScript) {
      previous.output = content;
    } else if (!['text', 'yaml', 'mermaid'].includes(language) || COMMAND.test(content)) {
      throw new Error(`No test would run this block. Make it a block of "sh" that is not indented:\n${whole}`);
    }
  }
  return steps;
}

/** The lines of `shown` that `printed` lacks. "..." stands for any text, and the width of a column does not count. */
export function missingLines(shown, printed) {
  const linesOf = (text) => text.split('\n').map((line) => line.trim().replace(/\s+/g, ' '));
  const patternOf = (line) => new RegExp(`^${line.split('...').map(RegExp.escape).join('.*')}$`);
  return linesOf(shown.trim()).filter((line) => !linesOf(printed).some((found) => patternOf(line).test(found)));
}
