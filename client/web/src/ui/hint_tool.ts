import type { View } from "../model/view.ts";
import { Marker } from "../scene/marker.ts";
import type { Stage } from "../scene/stage.ts";

const LEAST_DRAG_PIXELS = 6;

/** While the view asks for a pose hint, a press gives the place and a drag the heading. */
export class HintTool {
  private readonly marker = new Marker("#ffffff");
  private press: PointerEvent | undefined;

  constructor(
    private readonly view: View,
    private readonly stage: Stage,
  ) {
    stage.canvas.addEventListener("pointerdown", this.begin.bind(this));
    stage.canvas.addEventListener("pointermove", this.aim.bind(this));
    stage.canvas.addEventListener("pointerup", this.finish.bind(this));
    addEventListener("keydown", ({ key }) => {
      if (key === "Escape") view.set(view.isHinting ? { isHinting: false } : { isFollowing: false });
    });
  }

  update(): void {
    const { isHinting } = this.view;
    this.stage.rig.controls.enableRotate = !isHinting;
    this.stage.canvas.classList.toggle("aiming", isHinting);
    if (isHinting || !this.marker.parent) return;
    this.press = undefined;
    this.marker.removeFromParent();
    this.stage.redraw();
  }

  private begin(event: PointerEvent): void {
    if (!this.view.isHinting || event.button !== 0) return;
    this.press = event;
    this.marker.position.copy(this.stage.pick(event));
    this.marker.rotation.z = 0;
    this.marker.fitTo(this.stage.rig);
    this.stage.overlay.add(this.marker);
    this.stage.redraw();
  }

  private aim(event: PointerEvent): void {
    const { press, marker, stage } = this;
    if (!press || Math.hypot(event.x - press.x, event.y - press.y) < LEAST_DRAG_PIXELS) return;
    const [from, to] = [press, event].map((end) => stage.pickAtHeight(end, marker.position.z));
    if (from && to) marker.rotation.z = Math.atan2(to.y - from.y, to.x - from.x);
    stage.redraw();
  }

  private finish(): void {
    if (this.press && this.view.isHinting) void this.view.sendHint(this.marker.position, this.marker.rotation.z);
    this.press = undefined;
  }
}
