import * as main from "@greenroom/actors";
import * as middleware from "@greenroom/actors/middleware";
import * as testing from "@greenroom/actors/testing";
import { count } from "./counter.js";

console.log(await count(main, testing, middleware));
