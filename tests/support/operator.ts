import assert from "node:assert/strict";

/** Calls the inspector's API as an operator. `send` is `fetch`, or a server's. */
export function operatorAt(url, send = fetch, token = "ops") {
  const request = (method, path, body, headers) =>
    send(
      new Request(`${url}/_inspector/api/${path}`, {
        method,
        headers: {
          authorization: `Bearer ${token}`,
          "content-type": "application/json",
          ...headers,
        },
        body: typeof body === "string" ? body : JSON.stringify(body),
      }),
    );
  async function call(method, path, body) {
    const { data, error } = await (await request(method, path, body)).json();
    assert.equal(error, undefined, `${method} ${path}: ${error?.errmsg}`);
    return data;
  }
  const get = (path) => call("GET", path);
  return {
    request,
    call,
    get,
    /** The status, the code and the message of a request that fails. */
    async refusal(...args) {
      const response = await request(...args);
      const { error } = await response.json();
      return [response.status, error?.errcode, error?.errmsg];
    },
    /** From the list across actors. */
    async problemsOf(type, key) {
      for (let cursor = "1"; cursor;) {
        const page = await get(`problems?${new URLSearchParams({ cursor })}`);
        const found = page.actors.find((actor) => actor.type === type && actor.key === key);
        if (found) return found.problems;
        cursor = page.cursor;
      }
      return [];
    },
  };
}
