import type { RowPage } from "../../../core/inspection/shapes.ts";
import { plural } from "../../panel/format.ts";
import { section, select } from "../../panel/parts.ts";
import { type ComponentChildren, h, useState } from "../../panel/preact.ts";
import { call, part, useLoaded, withQuery } from "./api.ts";
import { alert, button, note, row, table, tree } from "./pieces.ts";
import { pager, type Subject } from "./subject.ts";

const PAGE_ROWS = 25;

function Rows(
  { path, revision, reverse }: { path: string; revision: string; reverse: boolean },
): ComponentChildren {
  const [cursors, setCursors] = useState<string[]>([]);
  const url = withQuery(path, { cursor: cursors.at(-1), limit: PAGE_ROWS, reverse });
  const { data, error } = useLoaded<RowPage>(url, () => call(url), { revision });
  const classes = data?.columns.map((_, at) =>
    at || data.columns.length === 1 ? "value" : "value snug"
  );
  return [
    alert(error),
    data &&
    (data.rows.length
      ? table(
        data.columns,
        data.rows.map((cells) => row(undefined, cells.map((json) => tree(json)), classes)),
      )
      : note("No rows.")),
    (!!data?.rows.length || cursors.length > 0) && pager(
      [`Page ${cursors.length + 1}`, data?.total !== undefined && plural(data.total, "row")].filter(
        Boolean,
      ).join(" · "),
      cursors.length ? () => setCursors(cursors.slice(0, -1)) : undefined,
      data?.cursor ? () => setCursors([...cursors, data.cursor!]) : undefined,
    ),
  ];
}

function Source(
  { subject, name, kind }: { subject: Subject; name: string; kind: string },
): ComponentChildren {
  const isSql = kind === "sql";
  // A server copies a database to read it, which is too much to do at each change.
  const [refreshes, setRefreshes] = useState(0);
  const revision = isSql ? `${refreshes}` : subject.view.revision;
  const path = `${subject.path}/${isSql ? "sql" : "collections"}/${part(name)}`;
  const [[chosen, order], choose] = useState(["", "first"] as [string, string]);
  const { data: tables, error } = useLoaded<string[]>(
    path,
    () => isSql ? call(path) : Promise.resolve({ data: [] }),
    { revision },
  );
  const shown = tables?.includes(chosen) ? chosen : tables?.[0];
  const rows = isSql ? shown !== undefined && `${path}/${part(shown)}` : path;
  return section(
    `${isSql ? "Database" : "Collection"} · ${name}`,
    rows && h(
      "div",
      { class: "line start" },
      isSql
        ? select(
          "Table",
          shown!,
          tables!.map((name) => [name, name]),
          (name) => choose([name, order]),
        )
        : select(
          "Order",
          order,
          [["first", "First to last"], ["last", "Last to first"]],
          (order) => choose([chosen, order]),
        ),
      isSql && button("Refresh", () => setRefreshes(refreshes + 1)),
    ),
    alert(error),
    rows
      ? h(Rows, { key: rows + order, path: rows, revision, reverse: order === "last" })
      : tables && note("No tables."),
  );
}

export function DataView(subject: Subject): ComponentChildren {
  const { data } = subject.view;
  if (!data.length) return section("Collections and SQL", note("None stored."));
  return data.map(({ name, kind }) => h(Source, { key: name, subject, name, kind }));
}
