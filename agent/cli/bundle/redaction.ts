import type { Config } from '../../daemon/config/schema.js';
import { sanitize } from '../../daemon/support/errors.js';

const HIDDEN = '<hidden>';
/** Whatever stands under these keys, anywhere. A driver's `options` can hold anything. */
const SECRET_KEYS = ['key', 'acceptKeys', 'username', 'options'];
const PRIVATE_KEYS = ['latitudeDeg', 'longitudeDeg'];
/** A shorter text would match parts of ordinary words. */
const MIN_SECRET_LENGTH = 4;

/** The bundle as JSON. What is secret in the configuration is also hidden wherever a message repeats it. */
export function redacted(bundle: object, config: Config | undefined): string {
  const secrets = secretsIn(config).sort((a, b) => b.length - a.length);
  const scrub = (text: string): string =>
    sanitize(secrets.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text))
      // A broker's URL may carry a token in its path or query.
      .replace(/(\b(?:wss?|mqtts?|https?):\/\/[^\s/?#]+)[/?#]\S+/gi, `$1/${HIDDEN}`);
  const replace = (key: string, value: unknown): unknown => {
    if (value !== undefined && [...SECRET_KEYS, ...PRIVATE_KEYS].includes(key)) return HIDDEN;
    return typeof value === 'string' ? scrub(value) : value;
  };
  return `${JSON.stringify(bundle, replace, 2)}\n`;
}

function secretsIn(value: unknown, isSecret = false): string[] {
  if (typeof value === 'string')
    return isSecret && value.length >= MIN_SECRET_LENGTH ? [value] : [];
  return Object.entries(value ?? {}).flatMap(([key, inner]) =>
    secretsIn(inner, isSecret || SECRET_KEYS.includes(key)),
  );
}
