import type { MessageInitShape } from "@bufbuild/protobuf";

import { encode } from "./call.js";
import { FleetlioError } from "./errors.js";
import { type Acknowledgement, type DroppedCloud, TrackRequestSchema } from "./v1.js";

export type Input = NonNullable<MessageInitShape<typeof TrackRequestSchema>["input"]>;

/** A request without its numbers. It is kept encoded, so the caller may reuse the message. */
interface Kept {
  encoded: Uint8Array;
  cloudTimeNs?: bigint;
}

/** Numbers a run's inputs and keeps them until they are durable, as docs/reliability.md lays down. */
export class ResendBuffer {
  readonly #limit: number;
  readonly #kept = new Map<number, Kept>();
  #bytes = 0;
  #first = 1;
  /** The next input that this call sends. */
  #cursor = 1;
  /** Each cloud before this was sent by some call, or is dropped. */
  #droppable = 1;
  #hasStoreProblem = false;

  constructor(limitBytes: number) {
    this.#limit = limitBytes;
  }

  get isFull(): boolean {
    return this.#bytes >= this.#limit;
  }

  get hasUnsent(): boolean {
    return this.#cursor < this.#end;
  }

  get #end(): number {
    return this.#first + this.#kept.size;
  }

  add(input: Input): void {
    this.#put(this.#end, input);
  }

  /** Makes room instead of waiting for it. */
  addLive(input: Input): void {
    while (this.isFull && this.#hasStoreProblem && this.#first < this.#cursor) this.release(this.#first);
    this.#dropUnsentClouds();
    const hasRoom = !this.isFull;
    this.add(input);
    if (!hasRoom) this.#dropUnsentClouds();
  }

  /** Puts the notice in place of its cloud, if that is still kept. */
  drop({ inputSequence, timeNs }: Pick<DroppedCloud, "inputSequence" | "timeNs">): void {
    const sequence = Number(inputSequence);
    if (this.#kept.has(sequence)) this.#put(sequence, { case: "droppedCloud", value: { inputSequence, timeNs } });
  }

  /** The next input for this call to send. */
  next(): { sequence: bigint; encoded: Uint8Array } | undefined {
    const kept = this.#kept.get(this.#cursor);
    if (!kept) return undefined;
    const sequence = BigInt(this.#cursor++);
    this.#droppable = Math.max(this.#droppable, this.#cursor);
    return { sequence, encoded: kept.encoded };
  }

  acknowledge({ inputSequence, storeProblem }: Pick<Acknowledgement, "inputSequence" | "storeProblem">): void {
    this.#hasStoreProblem = storeProblem !== "";
    this.release(Number(inputSequence));
  }

  /** Begins a call whose server expects this input next. */
  rewind(nextSequence: bigint): void {
    const next = Number(nextSequence);
    if (next < this.#first || next > this.#end) {
      throw new FleetlioError(
        "DATA_LOSS",
        `The server needs input ${next} next, but the client can only go on from ${this.#first} to ${this.#end}. ` +
          "A live track forgets inputs when its buffer fills while the store is down.",
      );
    }
    this.release(next - 1);
    this.#cursor = next;
    this.#hasStoreProblem = false;
  }

  /** Ends a call. Until the next, no input counts as sent by this call. */
  hangUp(): void {
    this.#cursor = this.#first;
  }

  /** Forgets the inputs up to and including the one given. */
  release(last: number): void {
    for (let kept; this.#first <= last && (kept = this.#kept.get(this.#first));) {
      this.#bytes -= kept.encoded.length;
      this.#kept.delete(this.#first++);
    }
    this.#cursor = Math.max(this.#cursor, this.#first);
    this.#droppable = Math.max(this.#droppable, this.#first);
  }

  #put(sequence: number, input: Input): void {
    const encoded = encode(TrackRequestSchema, { input });
    const cloudTimeNs = input.case === "cloud" ? (input.value.timeNs ?? 0n) : undefined;
    this.#bytes += encoded.length - (this.#kept.get(sequence)?.encoded.length ?? 0);
    this.#kept.set(sequence, { encoded, cloudTimeNs });
  }

  #dropUnsentClouds(): void {
    for (; this.isFull && this.#droppable < this.#end; this.#droppable++) {
      const timeNs = this.#kept.get(this.#droppable)?.cloudTimeNs;
      if (timeNs !== undefined) this.drop({ inputSequence: BigInt(this.#droppable), timeNs });
    }
  }
}
