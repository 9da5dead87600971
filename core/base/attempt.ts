/**
 * Calls user code that may or may not be async, then one of the two callbacks: at once if it is
 * synchronous. Returns a promise only if `action` did.
 */
export function attempt(
  action: () => unknown,
  onFailure: (error: unknown) => void,
  onSuccess?: () => void,
): Promise<void> | undefined {
  try {
    const outcome = action() as Promise<void> | undefined;
    if (typeof outcome?.then === "function") return outcome.then(onSuccess, onFailure);
  } catch (error) {
    return void onFailure(error);
  }
  onSuccess?.();
}
