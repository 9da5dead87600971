type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true
  : false;

/** `same<Expected>()(value)` compiles only if the value has exactly that type; `any` does not. */
export function same<Expected>() {
  return <Actual>(_: Actual, ...__: Equal<Actual, Expected> extends true ? [] : [never]) => {};
}
