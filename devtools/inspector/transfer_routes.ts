import { messageOf } from "../../core/base/result.ts";
import { dataOf } from "../../core/inspection/summaries.ts";
import { exportActors, importActors } from "../../core/transfer/mod.ts";
import { badRequest, beginAction, flagIn, type Visit } from "./visit.ts";

/** An export that a typing error had widened to all types, or left as a copy, would be found out late. */
function expectOnly({ request }: Visit, ...names: string[]): URLSearchParams {
  const { searchParams } = new URL(request.url);
  const other = [...searchParams.keys()].find((name) => !names.includes(name));
  if (other !== undefined) {
    throw badRequest(`The query may have ${names.join(" and ")}, but has ${other}.`);
  }
  return searchParams;
}

/** It is reported when its stream has ended, one way or another. */
export function exportAll(visit: Visit): Response {
  const { server } = visit;
  const types = expectOnly(visit, "type", "move").getAll("type");
  const move = flagIn(visit, "move");
  const details = { ...types.length > 0 && { types }, ...move && { move } };
  let reader: ReadableStreamDefaultReader<Uint8Array>;
  try {
    reader = exportActors(server.refs, details).getReader();
  } catch (error) {
    throw badRequest(messageOf(error));
  }
  const report = beginAction(visit, { action: "export", details });
  let ending: Promise<void> | undefined;
  const end = (thrown?: unknown) => ending ??= report(thrown).finally(release);
  const stop = (errmsg: string) =>
    ending ??= Promise.allSettled([report({ errcode: "ABORTED", errmsg }), reader.cancel()]).then(
      release,
    );
  let fail: (error: unknown) => void;
  const release = server.keepOpen(() => {
    if (ending) return;
    fail(new Error("The server has closed."));
    stop("The server has closed.");
  });
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      fail = (error) => controller.error(error);
    },
    async pull(controller) {
      const { done, value } = await reader.read().catch(async (error) => {
        await end(error);
        throw error;
      });
      if (ending) return;
      if (!done) return controller.enqueue(value);
      await end();
      controller.close();
    },
    cancel: () => stop("The download was cut short."),
  }, { highWaterMark: 0 });
  const name = `greenroom-${new Date().toISOString().slice(0, 19).replaceAll(":", "-")}.jsonl`;
  const headers = {
    "content-type": "application/x-ndjson",
    "content-disposition": `attachment; filename="${name}"`,
  };
  return new Response(body, { headers });
}

export async function importAll(visit: Visit): Promise<unknown> {
  const { server, request } = visit;
  expectOnly(visit, "overwrite");
  const overwrite = flagIn(visit, "overwrite");
  if (!request.body) throw badRequest("The body must be an export.");
  const report = beginAction(visit, { action: "import", details: { overwrite } });
  const result = await importActors(server.refs, request.body, { overwrite });
  await report(result[1]);
  return dataOf(result);
}
