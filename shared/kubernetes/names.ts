const LABEL = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';
const DNS_LABEL = new RegExp(`^${LABEL}$`);
const DNS_SUBDOMAIN = new RegExp(`^${LABEL}(\\.${LABEL})*$`);
const QUALIFIED_PART = /^[A-Za-z0-9]([-\w.]*[A-Za-z0-9])?$/;

/** The form of a namespace's or a container's name. */
export function isDnsLabel(text: string): boolean {
  return text.length <= 63 && DNS_LABEL.test(text);
}

/** The form of most objects' names. */
export function isDnsSubdomain(text: string): boolean {
  return text.length <= 253 && DNS_SUBDOMAIN.test(text);
}

export function isLabelValue(text: string): boolean {
  return text === '' || (text.length <= 63 && QUALIFIED_PART.test(text));
}

/** The form of a label's key, an annotation's key and a finalizer: `[PREFIX/]NAME`. */
export function isQualifiedName(text: string): boolean {
  const slash = text.indexOf('/');
  const name = text.slice(slash + 1);
  return name !== '' && isLabelValue(name) && (slash < 0 || isDnsSubdomain(text.slice(0, slash)));
}

/** The form of a key in a Secret's data, which is also a safe file name. */
export function isEntryName(text: string): boolean {
  return text.length <= 253 && /^[-\w.]+$/.test(text) && text !== '.' && !text.startsWith('..');
}
