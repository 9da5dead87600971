// Which test files a command line runs, and in which suites.
import { suites } from "./suites.mjs";

const PACES = ["slow", "long"];

const paceOf = (file) => PACES.find((pace) => file.endsWith(`.${pace}.test.ts`)) ?? "quick";

function belongs({ files }, file) {
  if (files) return files.some((start) => file.startsWith(start));
  return !Object.values(suites).some((other) =>
    other.files && !other.repeats && belongs(other, file)
  );
}

/**
 * Returns a run for each suite and pace that `words` pick and that has any of `files`, which are
 * paths in tests/. A word is a suite, a pace, `all`, or else a part of a path.
 */
export function planRuns(words, files) {
  const all = words.includes("all");
  const named = words.filter((word) => Object.hasOwn(suites, word));
  const paces = PACES.filter((pace) => words.includes(pace));
  const patterns = words.filter((word) => !["all", ...named, ...paces].includes(word));
  const matching = files.filter((file) =>
    !patterns.length || patterns.some((pattern) => `tests/${file}`.includes(pattern))
  );

  function isPicked(name, pace) {
    if (!all && named.length && !named.includes(name)) return false;
    if (pace === "long") return paces.includes(pace);
    if (all) return true;
    if (suites[name].slow) return named.includes(name) && !paces.includes("long");
    return paces.length ? paces.includes(pace) : pace === "quick";
  }

  return Object.entries(suites).flatMap(([name, suite]) => {
    const paceIn = (file) => suite.slow && paceOf(file) === "slow" ? "quick" : paceOf(file);
    return ["long", "slow", "quick"].filter((pace) => isPicked(name, pace)).map((pace) => ({
      name,
      pace,
      title: pace === "quick" ? name : `${name}-${pace}`,
      files: matching.filter((file) => belongs(suite, file) && paceIn(file) === pace),
    }));
  }).filter((run) => run.files.length);
}
