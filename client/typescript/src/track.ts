import { setImmediate as letIoRun } from "node:timers/promises";

import { create, type MessageInitShape as Init } from "@bufbuild/protobuf";

import type { Input } from "./buffer.js";
import { FleetlioError } from "./errors.js";
import { Inbox } from "./inbox.js";
import type { CallOptions } from "./options.js";
import { Run } from "./run.js";
import type { Transport } from "./transport.js";
import * as v1 from "./v1.js";
import { childOf } from "./waiting.js";

/** The fields of a `StartTrack`. The client sets `runId` and `resume` itself. */
export type TrackSettings = Init<typeof v1.StartTrackSchema>;

/**
 * One robot's run. It survives broken links and server restarts, and gives each output exactly once.
 *
 * Outputs wait in memory until they are read, so sending never depends on reading: do them in any order.
 */
export class Track implements AsyncIterable<v1.TrackResponse> {
  readonly #run: Run;
  readonly #life: AbortController;
  readonly #unread: Inbox;
  #hasEnded = false;
  #failure?: { reason: unknown };

  private constructor(run: Run, unread: Inbox, signal?: AbortSignal) {
    this.#unread = unread;
    this.#run = run;
    this.#life = childOf(signal);
  }

  /** @internal Use `Client.startTrack`. */
  static async open(transport: Transport, settings: TrackSettings, maxUnreadBytes: number, signal?: AbortSignal) {
    if (settings.runId || settings.resume) {
      throw new FleetlioError("INVALID_ARGUMENT", "The client sets runId and resume itself.");
    }
    const run = new Run(create(v1.StartTrackSchema, settings));
    const track = new Track(run, new Inbox(maxUnreadBytes), signal);
    void track.#receive(transport);
    await run.changes.until(() => run.started !== undefined || track.#hasEnded);
    if (!run.started) track.#throwIfFailed();
    return track;
  }

  /** The server's first confirmation, with the track's id. */
  get started(): v1.TrackStarted {
    return create(v1.TrackStartedSchema, this.#run.started);
  }

  /**
   * Sends IMU readings. Like the other send methods it copies its message at once, so inputs keep the order of the
   * calls. It then waits while the resend buffer is full, unless the track is live. The signal ends only that wait.
   */
  sendImu(batch: Init<typeof v1.ImuBatchSchema>, options?: CallOptions): Promise<void> {
    return this.#send({ case: "imu", value: batch }, options);
  }

  /** Sends one sweep. */
  sendCloud(cloud: Init<typeof v1.CloudSchema>, options?: CallOptions): Promise<void> {
    return this.#send({ case: "cloud", value: cloud }, options);
  }

  /** Tells a track that localises where it roughly is, as of the newest cloud. */
  sendPoseHint(hint: Init<typeof v1.PoseHintSchema>, options?: CallOptions): Promise<void> {
    return this.#send({ case: "poseHint", value: hint }, options);
  }

  /** Ends the input, and waits until the server has worked it off. The outputs can still be read afterwards. */
  async finish({ signal }: CallOptions = {}): Promise<v1.TrackSummary> {
    if (!this.#run.isFinishing) this.#run.add({ case: "finish", value: {} });
    await this.#run.changes.until(() => this.#hasEnded, signal);
    this.#throwIfFailed();
    return create(v1.TrackSummarySchema, this.#run.summary);
  }

  /**
   * Gives the outputs that are not yet read, then throws if the track failed. Leaving the loop does not end it. Beyond
   * `maxUnreadBytes` the oldest are forgotten: this then throws `DATA_LOSS` once, and a new loop goes on after them.
   */
  async *outputs({ signal }: CallOptions = {}): AsyncGenerator<v1.TrackResponse, void> {
    while (!this.#unread.isEmpty || !this.#hasEnded) {
      await this.#run.changes.until(() => !this.#unread.isEmpty || this.#hasEnded, signal);
      const next = this.#unread.take();
      if (next) yield next;
    }
    this.#throwIfFailed();
  }

  [Symbol.asyncIterator](): AsyncGenerator<v1.TrackResponse, void> {
    return this.outputs();
  }

  /** Abandons a track that has not ended. The server keeps it, detached, until it expires or is replaced. */
  close(): void {
    this.#life.abort(new FleetlioError("CANCELLED", "The track is closed."));
  }

  async #send(input: Input, { signal }: CallOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    this.#throwIfFailed();
    if (this.#run.isFinishing) throw new FleetlioError("FAILED_PRECONDITION", "The track takes no input after finish.");
    this.#run.add(input);
    await letIoRun(); // A loop of sends would otherwise starve the connection.
    await this.#run.changes.until(() => !this.#run.mustWait || this.#hasEnded, signal);
    this.#throwIfFailed();
  }

  async #receive(transport: Transport): Promise<void> {
    const run = this.#run;
    const outputs = transport.keepCalling(v1.TrackingService.method.track, (call) => run.use(call), this.#life.signal);
    try {
      for await (const [response, bytes] of outputs) {
        this.#unread.put(response, bytes);
        run.changes.notify();
      }
    } catch (reason) {
      this.#failure = { reason };
    }
    this.#hasEnded = true;
    this.close();
    run.buffer.release(Infinity);
    run.changes.notify();
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure.reason;
  }
}
