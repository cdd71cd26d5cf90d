import { setTimeout as sleep } from "node:timers/promises";

import type { DescMessage, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import type * as grpc from "@grpc/grpc-js";

import { Call, encode, type Method } from "./call.js";
import { Endpoint } from "./endpoint.js";
import { CallError, type ErrorCode, FleetlioError } from "./errors.js";
import type { ClientOptions } from "./options.js";
import { childOf } from "./waiting.js";

const FIRST_DELAY_MS = 50;
const LONGEST_DELAY_MS = 1000;
const CUTS: ErrorCode[] = ["CANCELLED", "UNKNOWN", "INTERNAL", "UNIMPLEMENTED"];

type Requests<Input extends DescMessage> = Iterable<MessageInitShape<Input>> | AsyncIterable<MessageInitShape<Input>>;

/** Makes a client's calls. */
export class Transport {
  readonly #endpoint: Endpoint;
  readonly #reconnectForMs: number;
  readonly #life = childOf();
  #shared?: grpc.Client;

  constructor(address: string, options: ClientOptions) {
    this.#endpoint = new Endpoint(address, options);
    this.#reconnectForMs = options.reconnectForMs ?? 60_000;
  }

  close(): void {
    this.#life.abort(new FleetlioError("CANCELLED", "The client is closed."));
    this.#shared?.close();
  }

  /** Sends the requests, then gives the responses. An upload has its own connection, or others' pings would wait. */
  async *stream<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    requests: Requests<Input>,
    signal?: AbortSignal,
  ): AsyncGenerator<MessageShape<Output>, void> {
    this.#life.signal.throwIfAborted();
    const isUpload = method.methodKind === "client_streaming";
    const client = isUpload ? this.#endpoint.dial() : (this.#shared ??= this.#endpoint.dial());
    const call = new Call<Output>(client, this.#endpoint.metadata(), method, this.#life.signal, signal);
    try {
      for await (const request of requests) {
        if (!(await call.write(encode<Input>(method.input, request)))) break;
      }
      call.end();
      for await (const [response] of call.responses()) yield response;
    } catch (error) {
      if (error instanceof CallError && error.code === "UNAVAILABLE" && client === this.#shared) {
        this.#shared = undefined; // The next call tries afresh, and not after gRPC's own back-off.
        client.close();
      }
      throw error;
    } finally {
      call.cancel();
      if (isUpload) client.close();
    }
  }

  /** Like `stream`, for a call with one response. */
  async ask<Input extends DescMessage, Output extends DescMessage>(
    method: Method<Input, Output>,
    requests: Requests<Input>,
    signal?: AbortSignal,
  ): Promise<MessageShape<Output>> {
    let answer: MessageShape<Output> | undefined;
    for await (const response of this.stream(method, requests, signal)) answer = response;
    if (!answer) throw new FleetlioError("INTERNAL", `${method.name} ended without an answer.`);
    return answer;
  }

  /**
   * Gives what `use` makes of a call, and calls again whenever that breaks, each time on a new connection, which may
   * lead to another replica. A call has started once `use` has yielded. If the first does not start it is not repeated,
   * so that a wrong address or certificate shows at once.
   */
  async *keepCalling<Output extends DescMessage, Item>(
    method: Method<DescMessage, Output>,
    use: (call: Call<Output>) => AsyncIterable<Item>,
    signal?: AbortSignal,
  ): AsyncGenerator<Item, void> {
    const life = childOf(this.#life.signal, signal);
    try {
      let brokeAtMs: number | undefined;
      for (let delayMs = FIRST_DELAY_MS; ; delayMs = Math.min(2 * delayMs, LONGEST_DELAY_MS)) {
        life.signal.throwIfAborted();
        const client = this.#endpoint.dial();
        const call = new Call(client, this.#endpoint.metadata(), method, life.signal);
        let hasStarted = false;
        try {
          for await (const item of use(call)) {
            hasStarted = true;
            yield item;
          }
          return;
        } catch (error) {
          if (hasStarted) [brokeAtMs, delayMs] = [performance.now(), FIRST_DELAY_MS];
          if (brokeAtMs === undefined || !(error instanceof CallError) || !isTransient(error, hasStarted)) throw error;
          if (performance.now() - brokeAtMs > this.#reconnectForMs) {
            const gaveUp = `Gave up reconnecting after ${this.#reconnectForMs / 1000} s (reconnectForMs)`;
            throw new FleetlioError("UNAVAILABLE", `${gaveUp}: ${error.message}`);
          }
        } finally {
          call.cancel();
          client.close();
        }
        // Robots that lost one server do not all return at once.
        await sleep((delayMs * (1 + Math.random())) / 2, undefined, { signal: life.signal }).catch(() => undefined);
      }
    } finally {
      life.abort();
    }
  }
}

export function isTransient({ code, isFromServer }: CallError, hasStarted: boolean): boolean {
  if (code === "RESOURCE_EXHAUSTED") return !hasStarted; // Another replica may have room.
  return code === "UNAVAILABLE" || (CUTS.includes(code) && !isFromServer);
}
