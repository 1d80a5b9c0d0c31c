// Writes the JSON Schemas and the configuration reference from the build. Run `npm run generate`.
import { mkdirSync, writeFileSync } from 'node:fs';
import { FILE_KINDS } from '#dist/config/describe/file-kinds.js';
import { jsonSchemaOf } from '#dist/config/describe/json-schema.js';
import { referencePage } from '#dist/config/describe/reference.js';

const inRepository = (path) => new URL(`../${path}`, import.meta.url);

mkdirSync(inRepository('schemas'), { recursive: true });
for (const kind of Object.keys(FILE_KINDS)) {
  writeFileSync(inRepository(`schemas/${kind}.schema.json`), jsonSchemaOf(kind));
}
writeFileSync(inRepository('docs/reference.md'), referencePage());
