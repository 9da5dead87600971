// The properties whose names the npm build shortens, which an application's minifier cannot do.
// None may be public, stored, sent, or a name of the platform's: `internal_names.slow.test.ts`
// checks that. To use one of them in such a way, take it off the list.

/** The most used come first, and get the names that compress best. */
const OF_MACHINERY = `
  instance report life stopped blueprint router turn definition cells callback activity hooks
  subscriptions model subscribed persister releaseIfUnused useMemo onStop adopt supervisor box hydrated
  takesTurns emitAll onAwait owner reserved retire config useSyncExternalStore demandChanged ended
  endIfOver deliver whenAttached vacate outwait forget onServer useEffect useProvided observer
  liveAsks demandWatchers detach deferred publishAll retainedValues watchDemand tryRun
  lineUp nextAttempt notFound unheard timetable isAtomic editable intercept derived watchers
  defaults handles onFault wide selector onEnd lifeChanged holdReply hosted views within follow
  registered isConcurrent scope withProvided unused madeVars makeDurable waits delayBefore reads
  attachmentLink outbox holdProcess hopeless resendable lossesOf sendWaiting failAll mirrors
  tellsOfLoss endIfClosed observeAs onLost remembered ofSystem ofClient plan
`;

/** An ask is also the `ctx` of middleware, which may add properties of its own, such as `t`. */
const OF_ASKS = `
  runner abandoned blockers controller onAbandon onStart onProgress abandon forgetStop perform
  finish finishAfter underWay evict waitsFor
`;

const LETTERS = "etosnicahlufpmgbwvkSAEROMPCDLNIjqHFUBWVKGzJXYZQ";

function shorten(names, prefix) {
  return names.trim().split(/\s+/).map((name, index) => {
    const second = LETTERS[Math.floor(index / LETTERS.length) - 1] ?? "";
    return [name, prefix + LETTERS[index % LETTERS.length] + second];
  });
}

/** Each name in the source, and what it is in `dist/`. */
export const SHORT_NAMES = Object.fromEntries([
  ...shorten(OF_MACHINERY, ""),
  ...shorten(OF_ASKS, "$"),
]);
