/**
 * Counts the tests in a JUnit report. A skipped test counts as failed. Deno also lists each
 * `describe` as a test, named by the path that its members' names begin with; those are left out.
 */
export function countTests(xml) {
  const cases = [
    ...xml.matchAll(/<testcase name="([^"]*)"(?:"[^"]*"|[^">])*?(?:\/>|>(.*?)<\/testcase>)/gs),
  ];
  const groups = new Set(cases.map(([, name]) => name.split(" &gt; ").slice(0, -1).join(" &gt; ")));
  const tests = cases.filter(([, name]) => !groups.has(name));
  const failed = tests.filter(([, , body = ""]) => /<(failure|error|skipped)\b/.test(body));
  return { passed: tests.length - failed.length, failed: failed.map(([, name]) => name) };
}
