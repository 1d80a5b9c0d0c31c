import type { Place } from '../core/finding.js';
import { shownPath } from './findings.js';

interface Annotation {
  readonly level: 'error' | 'warning' | 'notice';
  readonly message: string;
  readonly title?: string | undefined;
  readonly place?: Place | undefined;
}

/** One line that GitHub Actions shows at its place in a pull request: a workflow command. */
export function annotation({ level, message, title, place }: Annotation): string {
  const properties = Object.entries({
    file: place && shownPath(place.file).replaceAll('\\', '/'),
    line: place?.line,
    col: place?.column,
    title,
  }).flatMap(([name, value]) =>
    value === undefined
      ? []
      : [`${name}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`],
  );
  const command = properties.length === 0 ? level : `${level} ${properties.join(',')}`;
  return `::${command}::${message.replace(/[%\r\n]/g, encodeURIComponent)}`;
}
