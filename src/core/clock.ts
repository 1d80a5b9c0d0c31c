/** Milliseconds since the Unix epoch. It is passed in, so that tests move time instead of sleeping. */
export type Clock = () => number;
