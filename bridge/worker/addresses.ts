// Where things are in a worker's own system. Both threads have to agree on them.
export const WIDGET = "worker";
export const SERVED = "actor";
export const CONTROL = "control";
