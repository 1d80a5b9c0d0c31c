export interface Sample {
  /** For the parts of a histogram. */
  readonly metricName?: string;
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
}

/** One metric at one moment, in the form that prom-client's registry prints. */
export interface Family {
  readonly name: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly help: string;
  readonly values: readonly Sample[];
}

export function counter(name: string, help: string, values: Sample[] | number): Family {
  return { ...gauge(name, help, values), type: 'counter' };
}

export function gauge(name: string, help: string, values: Sample[] | number): Family {
  const samples = typeof values === 'number' ? [{ labels: {}, value: values }] : values;
  return { name, type: 'gauge', help, values: samples };
}

/** A sample for each entry, whose key is the value of `label`. */
export function samplesBy(label: string, counts: object, labels: Sample['labels'] = {}): Sample[] {
  return Object.entries(counts).map(([key, value]) => ({
    labels: { ...labels, [label]: key },
    value: Number(value),
  }));
}
