import { z } from 'zod';
import { listOf, text } from '../core/schema.js';
import { canonicalLogin } from './canonical.js';
import { parseStoredPassword } from './passwords/parse.js';

export const directorySchema = z.strictObject({
  file: text.optional().describe('A YAML file that declares users and apps. It is only read.'),
});

const grants = {
  roles: listOf(text).default([]).describe('Roles, as the policies name them.'),
  permissions: listOf(text)
    .default([])
    .describe('Permissions held directly, besides those of roles.'),
};

const userSchema = z.strictObject({
  id: text.describe('What upstreams receive as `X-Identity-Subject`.'),
  username: text.describe('The name to log in with. Letter case does not count.'),
  name: text.optional().describe('The display name. The default is the user name.'),
  password: text
    .refine(
      (stored) => parseStoredPassword(stored) !== undefined,
      'must be a password hash; make one with `sallyport hash-password`',
    )
    .optional()
    .describe('A password hash. Without one, the user cannot log in by password.'),
  phone: text.optional().describe('A phone number.'),
  email: text.optional().describe('An e-mail address.'),
  ...grants,
});

const appSchema = z.strictObject({
  id: text
    .refine((id) => /^[\x21-\x7e]+$/.test(id), 'must be printable ASCII, as it travels in a header')
    .describe('What the app sends as `X-App-Id`.'),
  name: text.optional().describe('The display name. The default is the id.'),
  secrets: listOf(text, 1).describe('Every secret that may sign, so that one can be phased out.'),
  ...grants,
});

/** Reports each item whose `key` is the same as an earlier item's. */
function unique<K extends string>(key: K, canonical = (value: string): string => value) {
  return (items: readonly Partial<Record<K, string>>[], context: z.RefinementCtx): void => {
    const seen = new Map<string, number>();
    items.forEach((item, index) => {
      const value = item[key];
      if (value === undefined) return;
      const first = seen.get(canonical(value));
      if (first === undefined) return void seen.set(canonical(value), index);
      const message = `is already used by entry ${first + 1} of this list`;
      context.addIssue({ code: 'custom', path: [index, key], message });
    });
  };
}

export const directoryFileSchema = z.strictObject({
  users: z
    .array(userSchema)
    .superRefine(unique('id'))
    .superRefine(unique('username', canonicalLogin))
    .default([])
    .describe('People who log in.'),
  apps: z
    .array(appSchema)
    .superRefine(unique('id'))
    .default([])
    .describe('Programs that sign their requests.'),
});

export type DirectoryFile = z.output<typeof directoryFileSchema>;
