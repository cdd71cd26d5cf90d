import { randomUUID } from "node:crypto";

import { clone } from "@bufbuild/protobuf";

import { type Input, ResendBuffer } from "./buffer.js";
import { type Call, encode } from "./call.js";
import { CallError, FleetlioError } from "./errors.js";
import {
  type StartTrack,
  StartTrackSchema,
  TrackRequestSchema,
  type TrackResponse,
  type TrackResponseSchema,
  type TrackStarted,
  type TrackSummary,
} from "./v1.js";
import { Changes } from "./waiting.js";

// With no input to carry the news, a request of its own tells the server that it can forget this many outputs.
const OUTPUTS_PER_RECEIPT = 64n;

type TrackCall = Call<typeof TrackResponseSchema>;

/** The client's side of the resume protocol, across all the calls of a run. */
export class Run {
  /** Notified whenever an input is added or an output comes. */
  readonly changes = new Changes();
  readonly buffer: ResendBuffer;
  /** The first confirmation. */
  started?: TrackStarted;
  summary?: TrackSummary;
  isFinishing = false;
  readonly #start: StartTrack;
  #received = 0n;

  constructor(start: StartTrack) {
    this.#start = { ...clone(StartTrackSchema, start), runId: randomUUID(), resume: false };
    this.buffer = new ResendBuffer(Number(start.resendBufferBytes) || 256 << 20);
  }

  add(input: Input): void {
    if (input.case === "finish") this.isFinishing = true;
    if (this.#start.live) this.buffer.addLive(input);
    else this.buffer.add(input);
    this.changes.notify();
  }

  get mustWait(): boolean {
    return !this.#start.live && this.buffer.isFull;
  }

  /** Goes on with the run in one call. Gives each new output with its size in bytes. */
  async *use(call: TrackCall): AsyncGenerator<[TrackResponse, number], void> {
    const start = { ...this.#start, ...(this.started && { trackId: this.started.trackId, resume: true }) };
    let sending: Promise<void> | undefined;
    try {
      const input = { case: "start", value: start } as const;
      await call.write(encode(TrackRequestSchema, { input, receivedOutput: this.#received }));
      for await (const [response, bytes] of call.responses()) {
        if (response.sequence !== 0n) {
          if (response.sequence <= this.#received) continue;
          if (response.sequence !== this.#received + 1n) {
            throw new FleetlioError("DATA_LOSS", `Output ${response.sequence} came after output ${this.#received}.`);
          }
          this.#received = response.sequence;
        }
        this.#obey(response);
        if (response.output.case === "started") sending ??= this.#sendInputs(call);
        this.changes.notify();
        yield [response, bytes];
      }
      throw new CallError("UNAVAILABLE", "The call ended early.");
    } catch (error) {
      if (!this.summary) throw error; // After the summary the run is over, however the call ends.
    } finally {
      call.cancel();
      await sending;
      this.buffer.hangUp();
    }
  }

  #obey({ output }: TrackResponse): void {
    switch (output.case) {
      case "started":
        this.buffer.rewind(output.value.nextSequence);
        this.started ??= output.value;
        break;
      case "acknowledgement":
        this.buffer.acknowledge(output.value);
        break;
      case "droppedCloud":
        this.buffer.drop(output.value);
        break;
      case "offeredHint":
        if (!this.isFinishing) this.add({ case: "poseHint", value: output.value });
        break;
      case "summary":
        this.summary = output.value;
    }
  }

  async #sendInputs(call: TrackCall): Promise<void> {
    let reported = 0n;
    const hasNews = () => this.buffer.hasUnsent || this.#received >= reported + OUTPUTS_PER_RECEIPT || !!this.summary;
    for (;;) {
      await this.changes.until(hasNews, call.signal).catch(() => undefined);
      if (call.signal.aborted) return;
      if (this.summary) break;
      const next = this.buffer.next();
      reported = this.#received;
      // Protobuf merges messages that follow each other.
      const numbers = encode(TrackRequestSchema, { sequence: next?.sequence, receivedOutput: reported });
      if (!(await call.write(numbers, next?.encoded ?? new Uint8Array()))) return;
    }
    call.end();
  }
}
