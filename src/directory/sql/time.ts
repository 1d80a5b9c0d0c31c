const MINUTE = 60_000;
const DAY = 86_400_000;

const TIME = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d(?::\d\d){0,2})?)?$/;

/** Abbreviations are refused: CST is Chicago to the runtime, and China to many who write it. */
export function isTimeZone(name: string): boolean {
  try {
    return /^(UTC|[A-Za-z]+(\/[\w+-]+)+)$/.test(name) && Boolean(new TimeZone(name));
  } catch {
    return false;
  }
}

/** The zone of a team's tables. The zones of this process and of the server play no part. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat;

  constructor(readonly name: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** Such as `+08:00`. */
  offsetAt(time: number): string {
    return /[+-]\d\d:\d\d/.exec(this.#format.format(time))?.[0] ?? '+00:00';
  }

  /** A date or time as a server prints it, in milliseconds, or `undefined` if it is neither. */
  parse(text: string): number | undefined {
    const [, date, time = '00:00:00', offset] = TIME.exec(text) ?? [];
    const wall = date === undefined ? NaN : Date.parse(`${date}T${time}Z`);
    if (Number.isNaN(wall)) return undefined;
    if (offset !== undefined) return wall - millisecondsOf(offset);
    // Where the clocks change, a time may have two readings or none; the earlier admits less.
    const readings = [wall - DAY, wall + DAY].map(
      (near) => wall - millisecondsOf(this.offsetAt(near)),
    );
    const valid = readings.filter((at) => at + millisecondsOf(this.offsetAt(at)) === wall);
    return Math.min(...(valid.length > 0 ? valid : readings));
  }
}

function millisecondsOf(offset: string): number {
  const [hours = 0, minutes = 0] = offset.slice(1).split(':').map(Number);
  return (offset.startsWith('-') ? -1 : 1) * (hours * 60 + minutes) * MINUTE;
}
