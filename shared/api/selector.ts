/* Kubernetes label selectors. */
import { z } from 'zod';
import { isLabelValue, isQualifiedName } from '../kubernetes/names.ts';
import { quote } from '../problems.ts';
import { LABEL_VALUE_COMPLAINT, textThat } from './fields.ts';

const MAX_EXPRESSIONS = 64;
const MAX_VALUES = 1000;
const LABEL_KEY_COMPLAINT = 'is not a valid label key. Use [PREFIX/]NAME.';

const labelValue = textThat(isLabelValue, LABEL_VALUE_COMPLAINT);

const expression = z
  .strictObject({
    key: textThat(isQualifiedName, LABEL_KEY_COMPLAINT).describe('The key of the label.'),
    operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('How the label is tested.'),
    values: z.array(labelValue).max(MAX_VALUES).optional().describe('The values, for In and NotIn.'),
  })
  .superRefine(({ operator, values }, context) => {
    const takesValues = operator === 'In' || operator === 'NotIn';
    if (takesValues && !values?.length) context.addIssue(`has operator ${operator} but no values. Add at least one.`);
    if (!takesValues && values?.length) context.addIssue(`has operator ${operator} and values. Remove the values.`);
  });

export const selectorSchema = z.strictObject({
  matchLabels: z
    .record(z.string(), labelValue)
    .superRefine((labels, context) => {
      for (const key of Object.keys(labels)) {
        if (!isQualifiedName(key)) context.addIssue(`${quote(key)} ${LABEL_KEY_COMPLAINT}`);
      }
    })
    .optional()
    .describe('Labels that must all have these values.'),
  matchExpressions: z.array(expression).max(MAX_EXPRESSIONS).optional().describe('Tests that must all hold.'),
});

export type Selector = z.output<typeof selectorSchema>;
type Labels = Readonly<Record<string, string>>;

function holds({ key, operator, values }: z.output<typeof expression>, labels: Labels): boolean {
  // A label may be called "constructor".
  const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
  if (operator === 'Exists') return value !== undefined;
  if (operator === 'DoesNotExist') return value === undefined;
  const isListed = value !== undefined && values?.includes(value) === true;
  return operator === 'In' ? isListed : !isListed;
}

export function selects({ matchLabels = {}, matchExpressions = [] }: Selector, labels: Labels): boolean {
  return (
    Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
    matchExpressions.every((test) => holds(test, labels))
  );
}
