import type { View } from "../model/view.ts";
import { RAMPS } from "../palette.ts";
import type { Stage } from "../scene/stage.ts";
import { byId, setText } from "./dom.ts";
import { compact, coordinates } from "./words.ts";

const COLOURINGS = ["height", "intensity", "robot"] as const;
const LONGEST_SCALE_PIXELS = 110;

/** The controls over the picture, and the legend and figures beneath it. */
export class Toolbar {
  private readonly cut = byId("cut", HTMLInputElement);
  private readonly everyPoint = byId("every-point", HTMLButtonElement);
  private frames = 0;

  constructor(
    private readonly view: View,
    private readonly stage: Stage,
  ) {
    for (const colouring of COLOURINGS) {
      byId(`by-${colouring}`, HTMLButtonElement).addEventListener("click", view.set.bind(view, { colouring }));
    }
    byId("show-all", HTMLButtonElement).addEventListener("click", stage.showAll.bind(stage));
    this.everyPoint.addEventListener("click", () => {
      view.set({ drawsEveryPoint: !view.drawsEveryPoint });
    });
    this.cut.addEventListener("input", () => {
      const { min, max } = stage.layout.box;
      const share = this.cut.valueAsNumber;
      view.set({ cutM: share < 1 ? min.z + share * (max.z - min.z) : Infinity });
    });
  }

  update(): void {
    const { colouring, heights, cutM } = this.stage.paint;
    const { box } = this.stage.layout;
    for (const each of COLOURINGS) byId(`by-${each}`, HTMLButtonElement).ariaPressed = String(each === colouring);
    this.everyPoint.ariaPressed = String(this.view.drawsEveryPoint);
    this.cut.disabled = box.isEmpty();
    this.cut.valueAsNumber = cutM < box.max.z ? (cutM - box.min.z) / Math.max(box.max.z - box.min.z, 1e-3) : 1;

    byId("figures", HTMLElement).hidden = box.isEmpty();
    byId("legend", HTMLElement).hidden = colouring === "robot";
    if (colouring === "robot") return;
    const [low, high] = colouring === "height" ? heights.map((z) => `${z.toFixed(1)} m`) : ["dull", "bright"];
    setText(byId("low", HTMLElement), low);
    setText(byId("high", HTMLElement), high);
    byId("ramp", HTMLElement).style.background = `linear-gradient(to right, ${RAMPS[colouring].join()})`;
  }

  showFrame(drawnPoints: number): void {
    const { rig, layout, canvas } = this.stage;
    canvas.dataset.frames = String(++this.frames);
    const heldPoints = layout.clouds.reduce((sum, { tree }) => sum + tree.count, 0);
    for (const [id, count] of Object.entries({ drawn: drawnPoints, held: heldPoints })) {
      const figure = byId(id, HTMLDataElement);
      figure.value = String(count);
      setText(figure, compact(count));
    }
    setText(byId("centre", HTMLElement), this.view.place === "own-frames" ? "" : coordinates(rig.target));

    const metresPerPixel = rig.distanceM / rig.focalPixels;
    const longestM = LONGEST_SCALE_PIXELS * metresPerPixel;
    const decadeM = 10 ** Math.floor(Math.log10(longestM));
    const scaleM = decadeM * ([5, 2].find((step) => step * decadeM <= longestM) ?? 1);
    const scale = byId("scale", HTMLElement);
    scale.style.width = `${(scaleM / metresPerPixel).toFixed(0)}px`;
    setText(scale, `${String(Number(scaleM.toPrecision(1)))} m`);
  }
}
