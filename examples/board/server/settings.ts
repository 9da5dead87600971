import { env } from "node:process";
import * as z from "zod";

export const { ORIGIN, SIGNING_KEY } = z.object({
  /** Where people open the site. Never taken from a request, since passkeys are checked against it. */
  ORIGIN: z.url().transform((url) => new URL(url).origin),
  SIGNING_KEY: z.string().min(32),
}).parse(env);
