// The page's end of the gateway. client/cli/viewer/gateway.h describes the frames.
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import type { DescMessage, DescMethod, MessageInitShape, MessageShape } from "@bufbuild/protobuf";

const MESSAGE = 0;
const END = 1;
const LONGEST_TURN_MS = 25;

/** Who ended a call: the server, a gateway that is not there, or one that does not accept this page. */
export type Fault = "server" | "no-gateway" | "refused";

export class CallError extends Error {
  constructor(
    readonly fault: Fault,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function noGateway(): never {
  throw new CallError("no-gateway", "The fleetlio command has ended.");
}

/** Gives a stream's bytes in pieces of a chosen length. */
function exactReader(reader: ReadableStreamDefaultReader<Uint8Array>): (length: number) => Promise<Uint8Array> {
  let unread: Uint8Array = new Uint8Array();
  return async (length) => {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length;) {
      if (unread.length === 0) unread = (await reader.read().catch(noGateway)).value ?? noGateway();
      const part = unread.subarray(0, length - filled);
      bytes.set(part, filled);
      filled += part.length;
      unread = unread.subarray(part.length);
    }
    return bytes;
  };
}

/** Lets input and drawing in. A timer would do too, but those are slowed in a hidden tab. */
function nextTurn(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  }).finally(() => {
    port1.close();
  });
}

/** Makes a call of the API, and gives its responses. A long list comes in several, and an empty one in none. */
export async function* call<Input extends DescMessage, Output extends DescMessage>(
  method: Pick<DescMethod, "name" | "parent"> & { input: Input; output: Output },
  request: MessageInitShape<Input>,
  signal: AbortSignal | null = null,
): AsyncGenerator<MessageShape<Output>> {
  const body = toBinary(method.input, create(method.input, request));
  const url = `${method.parent.typeName}/${method.name}`;
  const response = await fetch(url, { method: "POST", body, signal }).catch(noGateway);
  if (!response.ok || !response.body) throw new CallError("refused", await response.text());

  const reader = response.body.getReader();
  const read = exactReader(reader);
  try {
    for (let turnStart = performance.now(); ;) {
      const head = new DataView((await read(5)).buffer);
      const content = await read(head.getUint32(1));
      signal?.throwIfAborted();
      if (head.getUint8(0) === MESSAGE) yield fromBinary(method.output, content);
      if (head.getUint8(0) === END) {
        if (content[0] === 0) return;
        throw new CallError("server", new TextDecoder().decode(content.subarray(1)));
      }
      if (performance.now() - turnStart > LONGEST_TURN_MS) {
        await nextTurn();
        turnStart = performance.now();
      }
    }
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

export async function collect<Response>(responses: AsyncIterable<Response>): Promise<Response[]> {
  const all: Response[] = [];
  for await (const response of responses) all.push(response);
  return all;
}
