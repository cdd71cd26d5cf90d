import { PassThrough } from "node:stream";
import { setImmediate as letIoRun, setTimeout as sleep } from "node:timers/promises";

import {
  create,
  type DescMessage,
  type DescMethod,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from "@bufbuild/protobuf";
import * as grpc from "@grpc/grpc-js";

import { CallError, type ErrorCode } from "./errors.js";
import { Liveness } from "./liveness.js";
import { Changes, childOf } from "./waiting.js";

// grpc-js would wait for ever on a peer that accepts a connection and then says nothing.
const CONNECT_TIMEOUT_MS = 5000;
const TICK_MS = 200;
// grpc-js lets no application send an HTTP/2 ping. This is its cheapest call, and any status will do for an answer.
const PING_METHOD = "/grpc.health.v1.Health/Check";

const same = (bytes: Buffer) => bytes;

export type Method<Input extends DescMessage, Output extends DescMessage> = DescMethod & {
  input: Input;
  output: Output;
};

export function encode<Schema extends DescMessage>(schema: Schema, message: MessageInitShape<Schema>): Uint8Array {
  return toBinary(schema, create(schema, message));
}

/** One call of any kind: on the wire, all are streams in both directions. */
export class Call<Output extends DescMessage> {
  readonly #output: Output;
  readonly #stream: grpc.ClientDuplexStream<Buffer, Buffer>;
  readonly #life: AbortController;
  readonly #changes = new Changes();
  readonly #liveness: Liveness;
  #ping?: grpc.ClientUnaryCall;
  #status?: grpc.StatusObject;

  constructor(
    client: grpc.Client,
    metadata: grpc.Metadata,
    method: Method<DescMessage, Output>,
    ...signals: (AbortSignal | undefined)[]
  ) {
    for (const signal of signals) signal?.throwIfAborted();
    this.#output = method.output;
    this.#liveness = new Liveness((onAnswer) => {
      this.#ping = client.makeUnaryRequest(PING_METHOD, same, same, Buffer.alloc(0), metadata, onAnswer);
    });
    const hear = (bytes: Buffer) => {
      this.#liveness.heard();
      return bytes;
    };
    this.#stream = client.makeBidiStreamRequest(`/${method.parent.typeName}/${method.name}`, same, hear, metadata);
    this.#life = childOf(...signals);
    this.signal.addEventListener("abort", () => {
      this.#stream.cancel();
      this.#ping?.cancel();
    });
    void this.#watch(client.getChannel());
    this.#stream.on("error", () => undefined); // The status says the same.
    this.#stream.on("status", (status: grpc.StatusObject) => {
      this.#status = status;
      this.#changes.notify();
    });
  }

  /** Aborts when the call is cancelled. */
  get signal(): AbortSignal {
    return this.#life.signal;
  }

  get #hasEnded(): boolean {
    return this.#status !== undefined || this.signal.aborted;
  }

  /** Sends the parts as one request. Resolves to false if the call has ended; `responses` tells why. */
  async write(...parts: Uint8Array[]): Promise<boolean> {
    if (this.#hasEnded) return false;
    const request = Buffer.concat(parts);
    let isWritten = false;
    this.#liveness.beganWriting(request.length);
    this.#stream.write(request, () => {
      this.#liveness.finishedWriting();
      isWritten = true;
      this.#changes.notify();
    });
    await this.#changes.until(() => isWritten || this.#status !== undefined);
    return isWritten;
  }

  /** Closes the sending side. */
  end(): void {
    this.#stream.end();
  }

  /** Every call needs this in the end. */
  cancel(): void {
    this.#life.abort();
  }

  /** Gives each response with its size in bytes, then throws unless the status is OK. */
  async *responses(): AsyncGenerator<[MessageShape<Output>, number], void> {
    // The stream's own iterator would discard what is unread when an error comes.
    for await (const bytes of this.#stream.pipe(new PassThrough({ objectMode: true })) as AsyncIterable<Buffer>) {
      this.signal.throwIfAborted();
      yield [fromBinary(this.#output, bytes), bytes.length];
    }
    await this.#changes.until(() => this.#status !== undefined, this.signal);
    if (this.#status && this.#status.code !== grpc.status.OK) {
      const { code, details, metadata } = this.#status;
      throw new CallError(grpc.status[code] as ErrorCode, details, metadata.get("fleetlio-status").length > 0);
    }
  }

  /** Ends the call when its link is dead. */
  async #watch(channel: grpc.ChannelInterface): Promise<void> {
    const connectByMs = performance.now() + CONNECT_TIMEOUT_MS;
    for (;;) {
      await sleep(TICK_MS, undefined, { ref: false });
      await letIoRun(); // After a busy spell of the event loop, an answer may be waiting.
      if (this.#hasEnded) return;
      if (channel.getConnectivityState(false) === grpc.connectivityState.CONNECTING) {
        if (performance.now() > connectByMs) this.#giveUp(`No connection after ${CONNECT_TIMEOUT_MS / 1000} s.`);
      } else if (this.#liveness.isDead) {
        this.#giveUp(`The server has not answered for ${this.#liveness.silenceS.toFixed(1)} s.`);
      } else {
        this.#liveness.pingIfDue();
      }
    }
  }

  #giveUp(reason: string): void {
    this.#life.abort(new CallError("UNAVAILABLE", reason));
  }
}
