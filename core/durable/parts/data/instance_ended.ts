/** What a read of `c.data` rejects with once the actor's instance has ended. */
export class InstanceEnded extends Error {}
