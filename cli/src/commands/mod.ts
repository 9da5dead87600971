import { addActor } from "./add_actor.ts";
import { addBridge } from "./add_bridge.ts";
import { addMiddleware } from "./add_middleware.ts";
import { addServer } from "./add_server.ts";
import { addWorkflow } from "./add_workflow.ts";
import type { Command } from "./command.ts";
import { enhance } from "./enhance.ts";
import { init } from "./init.ts";
import { list } from "./list.ts";

export const COMMANDS: Command[] = [
  init,
  addActor,
  addMiddleware,
  addBridge,
  addServer,
  addWorkflow,
  enhance,
  list,
];
