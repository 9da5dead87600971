import { todoContract } from "../contracts/todo.ts";

todoContract("server.js");
