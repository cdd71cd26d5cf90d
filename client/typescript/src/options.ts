/** Certificates and keys are the content of PEM files, not their paths. */
export interface TlsOptions {
  /** The authorities to trust, in place of those that Node.js knows. */
  ca?: string | Uint8Array;
  /** With `key`, the client's own certificate, for mutual TLS. */
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
  /** The name in the server's certificate, if that is not the address's host. */
  serverName?: string;
}

/** How to reach a server. The defaults suit one on this machine without access control. */
export interface ClientOptions {
  /** Turns TLS on. */
  tls?: boolean | TlsOptions;
  /** The bearer token. White space around it is ignored. */
  token?: string;
  /** Lets the token leave this machine without TLS. */
  allowTokenInClear?: boolean;
  /** How long a track or a watch tries to get its server back. A minute unless set; may be `Infinity`. */
  reconnectForMs?: number;
  /** Bounds the outputs that wait for a track's reader. Beyond it the oldest are forgotten. 256 MiB unless set. */
  maxUnreadBytes?: number;
}

export interface CallOptions {
  /** Ends the call, which then throws the signal's reason. */
  signal?: AbortSignal;
}
