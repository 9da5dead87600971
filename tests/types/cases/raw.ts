import { type ActorSocket, defineActor, event } from "@greenroom/actors";
import { createActorServer } from "@greenroom/actors/server";

const Room = defineActor({
  state: () => ({ lines: [] as string[] }),
  vars: () => ({ sockets: new Set<ActorSocket>() }),
  events: { said: event<string>() },
  authorize: (_, { action, name }) => action !== "request" || name === "feed",
  asks: { say: (c, line: string) => c.set({ lines: [...c.state.lines, line] }) },
  async onRequest(c, request) {
    if (request.method !== "POST") return c.fail("NOT_POSTED");
    c.self.tell("say", await request.text());
    // @ts-expect-error: There is no such ask.
    c.self.tell("shout");
    // @ts-expect-error: The lines are strings.
    c.set({ lines: [1] });
    return new Response(c.state.lines.join());
  },
  onWebSocket(c, socket, request) {
    c.vars.sockets.add(socket);
    socket.send(request.url);
    socket.send(new Uint8Array(1));
    socket.addEventListener("message", ({ data }) => {
      if (typeof data === "string") c.publish("said", data);
      else data.subarray(1);
      // @ts-expect-error: It may be bytes.
      c.publish("said", data);
    });
    socket.addEventListener("close", ({ code, reason }) => code.toFixed() + reason.trim());
    // @ts-expect-error: A message is text or bytes.
    socket.send({ line: "" });
    // @ts-expect-error: It is open from the start.
    socket.addEventListener("open", () => {});
  },
});

defineActor({
  // @ts-expect-error: It has to return a Response.
  onRequest: () => "hello",
});

createActorServer({
  actors: { room: Room },
  authenticate: () => null,
  authorize: ({ action, name }) => action === "request" && name.startsWith("public/"),
  limits: { maxBodyBytes: 2 ** 20 },
});
