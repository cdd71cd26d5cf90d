import { MathUtils } from "three";

const BUDGET = { least: 60_000, first: 300_000, most: 8_000_000 };
const FRAME_MS = { quick: 36, slow: 50, refining: 1500 };
const STILL_AFTER_MS = 400;

export interface Drawn {
  points: number;
  /** Whether a larger budget would have shown more. */
  isCoarse: boolean;
  /** Whether something is still on its way to where it belongs. */
  isMoving: boolean;
}

interface Frame extends Drawn {
  fence: WebGLSync | null;
  startMs: number;
  isRefining: boolean;
}

/**
 * Decides when to draw, and how many points. Nothing is drawn unless something changed. While things change, the budget
 * is what the machine draws at about 25 frames a second; once they are still, one slower frame fills in the rest.
 */
export class Pacer {
  private budget = BUDGET.first;
  private pointsPerMs = 0;
  private wasSlow = true;
  private inFlight: Frame[] = [];
  private need: "none" | "refining" | "news" | "input" = "none";
  private finishedMs = 0;
  private restUntilMs = 0;
  private isScheduled = false;

  constructor(
    private readonly gl: WebGL2RenderingContext,
    private readonly draw: (budget: number) => Drawn,
    /** Hears whether a frame is due or under way. */
    private readonly onBusy: (isBusy: boolean) => void,
  ) {}

  /** The user's input is drawn at once. News leaves a slow machine two thirds of its time. */
  request(cause: "news" | "input"): void {
    if (this.need !== "input") this.need = cause;
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    this.onBusy(true);
    requestAnimationFrame(() => {
      this.isScheduled = false;
      this.tick(performance.now());
    });
  }

  private tick(nowMs: number): void {
    const { gl } = this;
    while (this.inFlight.length > 0) {
      const [frame] = this.inFlight;
      if (frame.fence && gl.isSync(frame.fence)) {
        if (gl.getSyncParameter(frame.fence, gl.SYNC_STATUS) !== gl.SIGNALED) break;
        gl.deleteSync(frame.fence);
      }
      this.inFlight.shift();
      this.learnFrom(frame, nowMs);
    }
    const dueMs = { none: Infinity, refining: this.finishedMs + STILL_AFTER_MS, news: this.restUntilMs, input: 0 };
    if (nowMs >= dueMs[this.need] && this.inFlight.length < (this.wasSlow ? 1 : 2)) this.start(nowMs);
    if (this.need !== "none" || this.inFlight.length > 0) this.schedule();
    else this.onBusy(false);
  }

  private start(startMs: number): void {
    const isRefining = this.need === "refining";
    const refined = MathUtils.clamp(this.pointsPerMs * FRAME_MS.refining, this.budget, BUDGET.most);
    const drawn = this.draw(isRefining ? refined : this.budget);
    this.need = drawn.isMoving ? "news" : drawn.isCoarse && !isRefining ? "refining" : "none";
    const fence = this.gl.fenceSync(this.gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    this.gl.flush();
    this.inFlight.push({ ...drawn, fence, startMs, isRefining });
  }

  private learnFrom({ points, isCoarse, startMs, isRefining }: Frame, nowMs: number): void {
    const tookMs = Math.max(1, nowMs - Math.max(startMs, this.finishedMs));
    this.finishedMs = nowMs;
    if (isRefining) return;
    this.pointsPerMs = points / tookMs;
    this.wasSlow = tookMs > FRAME_MS.slow;
    this.restUntilMs = this.wasSlow ? nowMs + Math.min(2 * tookMs, FRAME_MS.refining) : 0;
    if (this.wasSlow) this.budget *= Math.max(0.5, FRAME_MS.quick / tookMs);
    if (tookMs < FRAME_MS.quick && isCoarse) this.budget *= 1.25;
    this.budget = MathUtils.clamp(this.budget, BUDGET.least, BUDGET.most);
  }
}
