import { BlockList, isIP } from "node:net";

import * as grpc from "@grpc/grpc-js";

import { FleetlioError } from "./errors.js";
import type { ClientOptions, TlsOptions } from "./options.js";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8, "ipv4");
LOOPBACK.addAddress("::1", "ipv6");

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  "grpc.max_receive_message_length": -1,
  "grpc.enable_retries": 0, // It would keep a second copy of what is sent.
  "grpc.retry_buffer_size": 0, // Otherwise a write counts as done before the socket has taken it.
  "grpc.use_local_subchannel_pool": 1, // A new channel is a new connection.
  "grpc.service_config_disable_resolution": 1,
};

/** A server's address with the checked settings for it. */
export class Endpoint {
  readonly #target: string;
  readonly #credentials: grpc.ChannelCredentials;
  readonly #options = { ...CHANNEL_OPTIONS };
  readonly #token: string;

  constructor(address: string, { tls, token = "", allowTokenInClear }: ClientOptions) {
    const { target, isLocal } = parseAddress(address);
    this.#target = target;
    if (isLocal) this.#options["grpc.enable_http_proxy"] = 0;

    this.#credentials = tls ? tlsCredentials(tls === true ? {} : tls) : grpc.credentials.createInsecure();
    if (typeof tls === "object" && tls.serverName) this.#options["grpc.ssl_target_name_override"] = tls.serverName;

    this.#token = token.trim();
    if (/[^!-~]/.test(this.#token)) {
      throw new FleetlioError("INVALID_ARGUMENT", "A token is one word of printable ASCII.");
    }
    if (this.#token && !tls && !isLocal && !allowTokenInClear) {
      throw new FleetlioError(
        "INVALID_ARGUMENT",
        `The token would go to '${address}' in clear. Set the option tls, or allowTokenInClear.`,
      );
    }
  }

  /** A new channel, which connects on its first call. */
  dial(): grpc.Client {
    return new grpc.Client(this.#target, this.#credentials, this.#options);
  }

  metadata(): grpc.Metadata {
    const metadata = new grpc.Metadata();
    if (this.#token) metadata.set("authorization", `Bearer ${this.#token}`);
    return metadata;
  }
}

function parseAddress(address: string): { target: string; isLocal: boolean } {
  if (address.startsWith("unix:")) return { target: address, isLocal: true };
  const host = /^(\[[^\]]+\]|[^:/]+):\d+$/.exec(address)?.[1].replace(/^\[|\]$/g, "");
  if (host === undefined) {
    throw new FleetlioError("INVALID_ARGUMENT", `The address '${address}' is neither HOST:PORT nor unix:PATH.`);
  }
  const family = isIP(host);
  const isLocal = family ? LOOPBACK.check(host, family === 4 ? "ipv4" : "ipv6") : host.toLowerCase() === "localhost";
  return { target: `dns:${address}`, isLocal };
}

function tlsCredentials(options: TlsOptions): grpc.ChannelCredentials {
  const [ca, key, cert] = (["ca", "key", "cert"] as const).map((name) => {
    const value = options[name];
    const pem = value === undefined ? null : Buffer.from(value);
    if (pem?.includes("-----BEGIN ") === false) {
      throw new FleetlioError("INVALID_ARGUMENT", `tls.${name} is not in the PEM format. Give the file's content.`);
    }
    return pem;
  });
  try {
    return grpc.credentials.createSsl(ca, key, cert);
  } catch (error) {
    throw new FleetlioError("INVALID_ARGUMENT", `tls.cert and tls.key are no certificate and key: ${String(error)}`);
  }
}
