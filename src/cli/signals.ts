/** Resolves at the next of these signals, with its name. */
export function nextSignal(...signals: NodeJS.Signals[]): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    // The listeners stay: npm passes on the SIGINT that the terminal has already sent to both.
    for (const signal of signals) process.on(signal, resolve);
  });
}
