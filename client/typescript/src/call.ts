import { PassThrough } from "node:stream";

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
import { Changes, childOf } from "./waiting.js";

// grpc-js would wait for ever on a peer that accepts a connection and then says nothing.
const CONNECT_TIMEOUT_MS = 10_000;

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
  #status?: grpc.StatusObject;

  constructor(
    client: grpc.Client,
    metadata: grpc.Metadata,
    method: Method<DescMessage, Output>,
    ...signals: (AbortSignal | undefined)[]
  ) {
    for (const signal of signals) signal?.throwIfAborted();
    const same = (bytes: Buffer) => bytes;
    this.#output = method.output;
    this.#stream = client.makeBidiStreamRequest(`/${method.parent.typeName}/${method.name}`, same, same, metadata);
    this.#life = childOf(...signals);
    this.signal.addEventListener("abort", () => {
      this.#stream.cancel();
    });
    const timer = setTimeout(() => {
      if (client.getChannel().getConnectivityState(false) !== grpc.connectivityState.CONNECTING) return;
      this.#life.abort(new CallError("UNAVAILABLE", `No connection after ${CONNECT_TIMEOUT_MS / 1000} s.`));
    }, CONNECT_TIMEOUT_MS);
    this.#stream.on("error", () => undefined); // The status says the same.
    this.#stream.on("status", (status: grpc.StatusObject) => {
      clearTimeout(timer);
      this.#status = status;
      this.#changes.notify();
    });
  }

  /** Aborts when the call is cancelled. */
  get signal(): AbortSignal {
    return this.#life.signal;
  }

  /** Sends the parts as one request. Resolves to false if the call has ended; `responses` tells why. */
  async write(...parts: Uint8Array[]): Promise<boolean> {
    if (this.#status) return false;
    let isWritten = false;
    this.#stream.write(Buffer.concat(parts), () => {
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
}
