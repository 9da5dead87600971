// The same on every host. Boards and "my boards" narrow this with rules of their own.
import { inspector } from "@greenroom/actors/inspector";
import type { AccessRequest } from "@greenroom/actors/server";
import { actors } from "../actors/mod.ts";
import { authenticate } from "./session.ts";

export const options = {
  actors,
  authenticate,
  authorize: ({ type, key }: AccessRequest) =>
    (type === "board" || type === "myBoards") && typeof key === "string",
  inspector: inspector({ allow: (caller) => caller.ownsSite === true }),
  limits: { maxBodyBytes: 10 * 2 ** 20 },
};
