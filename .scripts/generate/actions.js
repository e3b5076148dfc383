// The lists of Pod actions. They are generated so that a new action needs no edit beyond its row and its two files.
import { ACTIONS } from '../../shared/pod/annotations.ts';

const HEADER = '// Generated from shared/pod/annotations.ts by `npm run generate`.';
const names = Object.keys(ACTIONS);

const source = (...lines) => `${[HEADER, ...lines].join('\n')}\n`;
const identifier = (name) => name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());

/** A table of what each action's file exports. Its type demands every action, so a stale table does not compile. */
function table({ root, constant, type, typeFile, exported }) {
  return source(
    `import type { Action } from '${root}/shared/pod/annotations.ts';`,
    `import type { ${type} } from './${typeFile}';`,
    ...names.map((name) => `import { ${exported} as ${identifier(name)} } from './${name}.ts';`),
    '',
    `export const ${constant}: { readonly [Name in Action]: ${type}<Name> } = {`,
    ...names.map((name) => (name === identifier(name) ? `  ${name},` : `  '${name}': ${identifier(name)},`)),
    '};',
  );
}

export function actionLists() {
  return [
    [
      'shared/pod/actions.generated.ts',
      source(
        '// The sidecar checks a plan against this list, so that it does not have to load the table of annotations.',
        '// prettier-ignore',
        'export const ACTION_NAMES = [',
        ...names.map((name) => `  '${name}',`),
        '];',
      ),
    ],
    [
      'webhook/pods/actions/all.generated.ts',
      table({
        root: '../../..',
        constant: 'HANDLERS',
        type: 'ActionHandler',
        typeFile: 'handler.ts',
        exported: 'handler',
      }),
    ],
    [
      'sidecar/actions/all.generated.ts',
      table({ root: '../..', constant: 'RUNNERS', type: 'StepRunner', typeFile: 'runner.ts', exported: 'runner' }),
    ],
  ];
}
