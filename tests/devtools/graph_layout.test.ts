import assert from "node:assert/strict";
import { describe, it } from "node:test";
import fc from "fast-check";
import { layOut, NODE_HEIGHT, NODE_WIDTH } from "../../devtools/panel/graph_layout.ts";

describe("the graph's layout", () => {
  it("keeps 30 nodes apart and in the picture, and leads no edge through one", () => {
    const names = ["", ...Array.from({ length: 30 }, (_, n) => `n${n}`)];
    const edge = fc.record({
      from: fc.constantFrom(...names),
      to: fc.constantFrom(...names.slice(1)),
      calls: fc.constant(1),
    });
    fc.assert(
      fc.property(fc.array(edge, { maxLength: 60, size: "max" }), (calls) => {
        const { width, height, nodes, edges } = layOut(names, calls);
        const boxes = [...nodes.values()];
        for (const { x, y } of boxes) {
          assert.ok(
            x >= 0 && x + NODE_WIDTH <= width && y >= NODE_HEIGHT && y + NODE_HEIGHT <= height,
          );
          assert.equal(
            boxes.filter((other) => other.x === x && Math.abs(other.y - y) < NODE_HEIGHT).length,
            1,
          );
        }
        const touched = (point) =>
          boxes.find(({ x, y }) =>
            point.x >= x && point.x <= x + NODE_WIDTH && Math.abs(point.y - y) <= NODE_HEIGHT / 2
          );
        for (const { from, to, points } of edges) {
          assert.deepEqual(points.map(touched), [
            nodes.get(from),
            ...Array(points.length - 2).fill(undefined),
            nodes.get(to),
          ]);
        }
      }),
      { seed: 12, numRuns: 200 },
    );
  });
});
