/** Resolves at the first SIGINT or SIGTERM. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    // The listeners stay: npm passes on the SIGINT that the terminal has already sent to both.
    process.on('SIGINT', resolve).on('SIGTERM', resolve);
  });
}
