const NODE_TEST = 'import assert from "node:assert/strict";\nimport { test } from "node:test";';

const TEST_IMPORTS = {
  vitest: 'import { expect, test } from "vitest";',
  jest: 'import { expect, test } from "@jest/globals";',
  node: `/// <reference types="node" />\n${NODE_TEST}`,
  deno: NODE_TEST,
};

export type TestRunner = keyof typeof TEST_IMPORTS;

/** How a test for this runner begins, and how it compares two values. */
export function dialectOf(runner: TestRunner) {
  const imports = TEST_IMPORTS[runner];
  const equal = (actual: string, expected: string) =>
    imports.endsWith(NODE_TEST)
      ? `assert.deepEqual(${actual}, ${expected});`
      : `expect(${actual}).toEqual(${expected});`;
  return { imports, equal };
}
