import { Color, ShaderMaterial, Vector2 } from "three";

import type { Colouring } from "../model/view.ts";
import { RAMPS } from "../palette.ts";

// Only the model-view matrix touches x and y. It is made in double precision, so UTM-sized places do not jitter.
const vertexShader = /* glsl */ `
  attribute float intensity;
  uniform vec3 ramp[6];
  uniform vec2 range;
  uniform bool byIntensity;
  uniform float cut, leastPixels, mostPixels, pixelsAtOneMetre;
  varying vec3 colour;

  void main() {
    float height = (modelMatrix * vec4(position, 1.0)).z;
    float along = 5.0 * clamp(((byIntensity ? intensity : height) - range.x) / max(range.y - range.x, 1e-6), 0.0, 1.0);
    int stop = min(int(along), 4);
    colour = mix(ramp[stop], ramp[stop + 1], along - float(stop));

    vec4 seen = modelViewMatrix * vec4(position, 1.0);
    gl_PointSize = clamp(pixelsAtOneMetre / -seen.z, leastPixels, mostPixels);
    gl_Position = height > cut ? vec4(2.0, 2.0, 2.0, 1.0) : projectionMatrix * seen;
  }`;

const fragmentShader = /* glsl */ `
  varying vec3 colour;

  void main() {
    if (length(gl_PointCoord - 0.5) > 0.56) discard;
    gl_FragColor = vec4(colour, 1.0);
  }`;

export interface Paint {
  colouring: Colouring;
  heights: [number, number];
  cutM: number;
}

export class PointMaterial extends ShaderMaterial {
  constructor() {
    const names = ["ramp", "range", "byIntensity", "cut", "leastPixels", "mostPixels", "pixelsAtOneMetre"];
    super({ vertexShader, fragmentShader, uniforms: Object.fromEntries(names.map((name) => [name, { value: 0 }])) });
  }

  /** Each cloud has its own range of intensities, since each kind of sensor has. */
  paint({ colouring, heights, cutM }: Paint, intensities: [number, number], ownColour: string): void {
    const shades = [0.45, 0.56, 0.67, 0.78, 0.89, 1].map((shade) => new Color(ownColour).multiplyScalar(shade));
    this.uniforms.ramp.value = colouring === "robot" ? shades : RAMPS[colouring].map((stop) => new Color(stop));
    this.uniforms.range.value = new Vector2(...(colouring === "intensity" ? intensities : heights));
    this.uniforms.byIntensity.value = colouring === "intensity";
    this.uniforms.cut.value = Math.min(cutM, 1e30);
  }

  size(pixelsAtOneMetre: number, leastPixels: number, mostPixels: number): void {
    this.uniforms.pixelsAtOneMetre.value = pixelsAtOneMetre;
    this.uniforms.leastPixels.value = leastPixels;
    this.uniforms.mostPixels.value = mostPixels;
  }
}
