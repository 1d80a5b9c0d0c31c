import type { MaybePromise } from './maybe-promise.js';

export interface User {
  readonly id: string;
  readonly username: string;
  readonly name: string;
  readonly phone?: string;
  readonly email?: string;
  readonly passwordHash?: string;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
}

/** A program that calls with signed requests. */
export interface App {
  readonly id: string;
  readonly name: string;
  /** The current secret first, then any that are being phased out. */
  readonly secrets: readonly string[];
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
}

/**
 * Where users and apps come from. A lookup returns the same object for as long as the record is
 * unchanged, and throws a `dependency_unavailable` refusal when it cannot tell.
 */
export interface Directory {
  userById(id: string): MaybePromise<User | undefined>;
  userByLogin(login: string): MaybePromise<User | undefined>;
  appById(id: string): MaybePromise<App | undefined>;
}
