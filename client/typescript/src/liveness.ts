const PING_INTERVAL_S = 1;
const PING_TIMEOUT_S = 3;
// No link is taken to be slower.
const LEAST_BYTES_PER_S = 32_000;
// A smaller burst may pass a slow link at once, and so says nothing about its rate.
const TELLING_BYTES = 512 << 10;

const now = () => performance.now() / 1000;

/**
 * Tells a dead link from a slow one, by the rules of client/cpp/liveness.h. A ping waits behind the clouds that were
 * sent before it, so it is given the time that those need at the rate which the ping before it proved.
 */
export class Liveness {
  readonly #send: (onAnswer: () => void) => void;
  #heardS = now();
  #answeredS = now();
  #unprovedSinceS = now();
  #writeBeganS = now();
  #begunBytes = 0;
  #writtenBytes = 0;
  #arrivedBytes = 0;
  #bytesPerS = LEAST_BYTES_PER_S;
  #ping?: { sentS: number; patienceS: number };

  constructor(sendPing: (onAnswer: () => void) => void) {
    this.#send = sendPing;
  }

  get isDead(): boolean {
    return this.#ping !== undefined && now() - Math.max(this.#ping.sentS, this.#heardS) > this.#ping.patienceS;
  }

  get silenceS(): number {
    return now() - this.#heardS;
  }

  beganWriting(bytes: number): void {
    this.#begunBytes += bytes;
    this.#writeBeganS = now();
    this.pingIfDue();
  }

  finishedWriting(): void {
    this.#writtenBytes = this.#begunBytes;
  }

  heard(): void {
    this.#heardS = now();
  }

  pingIfDue(): void {
    const writtenBytes = this.#writtenBytes;
    const provedBytes = writtenBytes - this.#arrivedBytes;
    const isBurst = provedBytes >= Math.max(TELLING_BYTES, this.#bytesPerS * PING_INTERVAL_S);
    if (this.#ping || !(isBurst || now() - this.#answeredS >= PING_INTERVAL_S)) return;

    const restSinceS = this.#begunBytes > writtenBytes ? this.#writeBeganS : now(); // No later byte set out earlier.
    this.#ping = {
      sentS: now(),
      patienceS: PING_TIMEOUT_S + (this.#begunBytes - this.#arrivedBytes) / this.#bytesPerS,
    };
    this.#send(() => {
      this.#heardS = this.#answeredS = now();
      this.#bytesPerS = Math.max(LEAST_BYTES_PER_S, provedBytes / (now() - this.#unprovedSinceS));
      this.#unprovedSinceS = restSinceS;
      this.#arrivedBytes = writtenBytes;
      this.#ping = undefined;
    });
  }
}
