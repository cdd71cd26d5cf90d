import { FleetlioError } from "./errors.js";
import type { TrackResponse } from "./v1.js";

/** The outputs that are not read yet. It never makes the track wait: when it is full it forgets, and says so. */
export class Inbox {
  readonly #limit: number;
  /** With their sizes, by the order of arrival. An array's `shift` would be slow with many. */
  readonly #outputs = new Map<number, [TrackResponse, number]>();
  #first = 0;
  #bytes = 0;
  #forgotten = 0;

  constructor(limitBytes: number) {
    this.#limit = limitBytes;
  }

  get isEmpty(): boolean {
    return this.#outputs.size === 0;
  }

  put(output: TrackResponse, bytes: number): void {
    while (this.#bytes >= this.#limit && this.#pop()) this.#forgotten++;
    this.#outputs.set(this.#first + this.#outputs.size, [output, bytes]);
    this.#bytes += bytes;
  }

  take(): TrackResponse | undefined {
    const forgotten = this.#forgotten;
    if (forgotten === 0) return this.#pop();
    this.#forgotten = 0;
    throw new FleetlioError(
      "DATA_LOSS",
      `The oldest ${forgotten} outputs were forgotten, because ${this.#limit} bytes of them were waiting. ` +
        "Read while you send, or raise maxUnreadBytes. The next read goes on after them.",
    );
  }

  #pop(): TrackResponse | undefined {
    const oldest = this.#outputs.get(this.#first);
    if (!oldest) return undefined;
    this.#outputs.delete(this.#first++);
    this.#bytes -= oldest[1];
    return oldest[0];
  }
}
