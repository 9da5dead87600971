/** Lays a graph out in columns from left to right, with long edges led between the nodes. */

export const NODE_WIDTH = 150;
export const NODE_HEIGHT = 26;
const COLUMN_GAP = 74;
const NODE_PITCH = 38;
const PASSAGE_PITCH = 7;
const MARGIN = 22;
/** A column with more nodes than this overflows into the next, which keeps the picture wide. */
const COLUMN_NODES = 8;

export interface Edge {
  readonly from: string;
  readonly to: string;
  readonly calls: number;
}

export interface Point {
  x: number;
  y: number;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** The middle of each node's left side. */
  readonly nodes: Map<string, Point>;
  /** Each edge's points, from its caller to its callee, and a place for its label. */
  readonly edges: (Edge & { points: Point[]; label: Point })[];
}

/** A node, or the place where an edge passes through a column. */
interface Slot extends Point {
  readonly isNode: boolean;
  /** Its neighbours in the column before. */
  readonly before: Slot[];
}

/** Callers before callees, as far as cycles allow. */
function callOrder(names: string[], edges: Edge[]): string[] {
  const seen = new Set<string>();
  const order: string[] = [];
  function visit(name: string) {
    if (seen.has(name)) return;
    seen.add(name);
    for (const { from, to } of edges) if (to === name) visit(from);
    order.push(name);
  }
  names.forEach(visit);
  return order;
}

function columnsOf(names: string[], edges: Edge[]): Map<string, number> {
  const columns = new Map<string, number>();
  const sizes: number[] = [];
  for (const name of callOrder(names, edges)) {
    const placed = edges.filter(({ from, to }) => from === name || to === name)
      .map(({ from, to }) => columns.get(from === name ? to : from) ?? -1);
    let column = Math.max(name === names[0] ? -1 : 0, ...placed) + 1;
    while ((sizes[column] ?? 0) >= COLUMN_NODES) column++;
    sizes[column] = (sizes[column] ?? 0) + 1;
    columns.set(name, column);
  }
  return columns;
}

/** Orders each column by where its slots' neighbours are, centres it, and returns the height. */
function place(columns: Slot[][]): number {
  const pitch = (slot: Slot) => slot.isNode ? NODE_PITCH : PASSAGE_PITCH;
  const heightOf = (slots: Slot[]) => slots.reduce((sum, slot) => sum + pitch(slot), 0);
  const height = Math.max(...columns.map(heightOf)) + 2 * MARGIN;
  const pull = ({ before }: Slot) =>
    before.length ? before.reduce((sum, { y }) => sum + y, 0) / before.length : height;
  for (const [index, slots] of columns.entries()) {
    let y = (height - heightOf(slots)) / 2;
    for (const slot of slots.sort((a, b) => pull(a) - pull(b))) {
      Object.assign(slot, {
        x: MARGIN + index * (NODE_WIDTH + COLUMN_GAP),
        y: y + pitch(slot) / 2,
      });
      y += pitch(slot);
    }
  }
  return height;
}

/** A free place on the curve between two points, near its end if possible. */
function labelPlace(start: Point, end: Point, taken: Point[]): Point {
  const places = [0.72, 0.5, 0.28, 0.62, 0.38, 0.84, 0.16].map((t) => ({
    x: start.x + (end.x - start.x) * (1.5 * t - 1.5 * t ** 2 + t ** 3),
    y: start.y + (end.y - start.y) * (3 * t ** 2 - 2 * t ** 3),
  }));
  const free = places.find(({ x, y }) =>
    taken.every((other) => Math.abs(other.x - x) > 24 || Math.abs(other.y - y) > 14)
  );
  taken.push(free ?? places[0]!);
  return taken.at(-1)!;
}

/** The first name gets the first column to itself. Edges from a node to itself are left out. */
export function layOut(names: string[], allEdges: Edge[]): Layout {
  const edges = allEdges.filter(({ from, to }) => from !== to);
  const columnOf = columnsOf(names, edges);
  const columns: Slot[][] = Array.from({ length: Math.max(...columnOf.values()) + 1 }, () => []);
  function slotIn(column: number, isNode: boolean): Slot {
    const slot = { x: 0, y: 0, isNode, before: [] };
    columns[column]!.push(slot);
    return slot;
  }
  const nodes = new Map(names.map((name) => [name, slotIn(columnOf.get(name)!, true)]));
  const routes = edges.map(({ from, to }) => {
    const [left, right] = columnOf.get(from)! < columnOf.get(to)! ? [from, to] : [to, from];
    const route = [nodes.get(left)!];
    for (let column = columnOf.get(left)! + 1; column < columnOf.get(right)!; column++) {
      route.push(slotIn(column, false));
    }
    route.push(nodes.get(right)!);
    route.forEach((slot, index) => index && slot.before.push(route[index - 1]!));
    return { route, backward: left !== from };
  });
  const height = place(columns);

  const labels: Point[] = [];
  return {
    width: 2 * MARGIN + columns.length * (NODE_WIDTH + COLUMN_GAP) - COLUMN_GAP,
    height,
    nodes,
    edges: routes.map(({ route, backward }, index) => {
      // An edge that runs backward is drawn lower, apart from its twin that runs forward.
      const points = route.flatMap(({ x, y, isNode }) => {
        const at = y + (backward && isNode ? 7 : 0);
        return [{ x, y: at }, { x: x + NODE_WIDTH, y: at }];
      }).slice(1, -1);
      if (backward) points.reverse();
      return {
        ...edges[index]!,
        points,
        label: labelPlace(points.at(-2)!, points.at(-1)!, labels),
      };
    }),
  };
}
