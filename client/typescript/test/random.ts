/** Gives whole numbers from 0 to below a bound, the same on every run. */
export function seededRandom(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => (state = (state * 48_271) % 2_147_483_647) % bound;
}
