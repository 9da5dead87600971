import { attempt } from "./attempt.ts";

/** The default `onError`. A leading label keeps a thrown string from being read as a format. */
export function logError(...details: unknown[]): void {
  console.error("Greenroom:", ...details);
}

/** Calls the user's `onError`. If that fails too, both errors go to the console. */
export function reportTo<Info>(
  onError: (error: unknown, info: Info) => unknown,
  error: unknown,
  info: Info,
): void {
  attempt(() => onError(error, info), (fault) => logError(fault, error));
}
