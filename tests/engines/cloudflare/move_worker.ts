import { createDurableObject, createRouter } from "../../../adapters/hosts/cloudflare/mod.ts";
import { journey } from "../../support/moving_bank.ts";
import { hostOptions, operate } from "../move_routes.ts";

journey.leg = 1;

export class Actors extends createDurableObject(hostOptions) {}
export class Bare {}

const router = createRouter({
  actors: hostOptions.actors,
  authenticate: () => null,
  authorize: () => false,
});

export default {
  fetch(request, env) {
    const host = router.open(env);
    return operate(host, request, () => host.close());
  },
};
