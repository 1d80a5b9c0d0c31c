const SECRET_NAME = /pass|pwd|secret|token|key|auth|cookie|credential|session|jwt|ticket|otp/i;

export const MASK = '***';

export function masked(name: string, value: string): string {
  return SECRET_NAME.test(name) ? MASK : value;
}

/** Masks parameters in text that ends with a query, such as a target. */
export function withMaskedQuery(text: string): string {
  const start = text.indexOf('?') + 1;
  if (start === 0) return text;
  const pairs = text
    .slice(start)
    .split('&')
    .map((pair) => {
      const value = pair.indexOf('=') + 1;
      const [name = ''] = new URLSearchParams(pair).keys();
      return value === 0 ? pair : pair.slice(0, value) + masked(name, pair.slice(value));
    });
  return text.slice(0, start) + pairs.join('&');
}
