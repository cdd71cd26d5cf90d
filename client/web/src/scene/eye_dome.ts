// Eye-dome lighting (Boucheny 2009): a pixel darkens by how far its neighbours stand in front of it. Points have no
// normals, and this shows their shape without any.
import { DepthTexture, ShaderMaterial, Vector2, WebGLRenderTarget } from "three";
import type { PerspectiveCamera, Scene, WebGLRenderer } from "three";
import { FullScreenQuad } from "three/addons/postprocessing/Pass.js";

const vertexShader = /* glsl */ `
  void main() { gl_Position = vec4(position.xy, 0.0, 1.0); }`;

const fragmentShader = /* glsl */ `
  uniform sampler2D colours, depths;
  uniform float nearOverFar;
  uniform int reach;
  const float STRENGTH = 22.0;
  const float DARKEST = 0.3;

  // Up to a constant.
  float logDistance(float depth) { return -log2(mix(1.0, nearOverFar, depth)); }

  float rise(ivec2 neighbour, float own) {
    float depth = texelFetch(depths, clamp(neighbour, ivec2(0), textureSize(depths, 0) - 1), 0).r;
    return clamp(own - logDistance(depth), 0.0, 0.05);
  }

  void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    float depth = texelFetch(depths, at, 0).r;
    if (depth == 1.0) discard;
    float own = logDistance(depth);
    float shade = rise(at + ivec2(reach, 0), own) + rise(at - ivec2(reach, 0), own) +
                  rise(at + ivec2(0, reach), own) + rise(at - ivec2(0, reach), own);
    gl_FragColor = vec4(texelFetch(colours, at, 0).rgb * mix(DARKEST, 1.0, exp(-STRENGTH * shade)), 1.0);
    // As if the points stood a little farther off, so that a trail on the floor is not half buried.
    gl_FragDepth = mix(depth, 1.0, 0.02);
  }`;

export class EyeDome {
  private readonly target = new WebGLRenderTarget(1, 1, { depthTexture: new DepthTexture(1, 1) });
  private readonly material = new ShaderMaterial({
    vertexShader,
    fragmentShader,
    uniforms: {
      colours: { value: this.target.texture },
      depths: { value: this.target.depthTexture },
      nearOverFar: { value: 0 },
      reach: { value: 1 },
    },
  });
  private readonly quad = new FullScreenQuad(this.material);

  /** Clears the canvas, and draws the scene on it. */
  render(renderer: WebGLRenderer, scene: Scene, camera: PerspectiveCamera): void {
    const { width, height } = renderer.getDrawingBufferSize(new Vector2());
    this.target.setSize(width, height);
    renderer.setRenderTarget(this.target);
    renderer.clear();
    renderer.render(scene, camera);

    this.material.uniforms.nearOverFar.value = camera.near / camera.far;
    this.material.uniforms.reach.value = Math.round(renderer.getPixelRatio());
    renderer.setRenderTarget(null);
    renderer.clear();
    this.quad.render(renderer);
  }
}
