import { setMaxListeners } from "node:events";

/** A condition variable. */
export class Changes {
  readonly #waiters = new Set<() => void>();

  notify(): void {
    for (const wake of this.#waiters) wake();
  }

  /** Resolves once the condition holds, or throws the signal's reason. */
  async until(condition: () => boolean, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    while (!condition()) {
      await new Promise<void>((resolve) => {
        const wake = () => {
          this.#waiters.delete(wake);
          signal?.removeEventListener("abort", wake);
          resolve();
        };
        this.#waiters.add(wake);
        signal?.addEventListener("abort", wake);
      });
      signal?.throwIfAborted();
    }
  }
}

/**
 * A controller that also aborts with any of its parents. Unlike `AbortSignal.any` in Node.js 20, it keeps a timeout
 * from being collected, and leaves nothing on a long-lived parent once it has aborted.
 */
export function childOf(...parents: (AbortSignal | undefined)[]): AbortController {
  const child = new AbortController();
  setMaxListeners(0, child.signal);
  for (const parent of parents) {
    if (!parent || child.signal.aborted) continue;
    const follow = () => {
      child.abort(parent.reason);
    };
    parent.addEventListener("abort", follow);
    child.signal.addEventListener("abort", () => {
      parent.removeEventListener("abort", follow);
    });
    if (parent.aborted) follow();
  }
  return child;
}
