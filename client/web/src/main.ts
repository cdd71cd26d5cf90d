// model/ holds what the server has said and the user has chosen; scene/ draws it, and ui/ is the rest of the page.
import { Fleet } from "./model/fleet.ts";
import { View } from "./model/view.ts";
import { Stage } from "./scene/stage.ts";
import { byId } from "./ui/dom.ts";
import { HintTool } from "./ui/hint_tool.ts";
import { showMessage, showMessages } from "./ui/messages.ts";
import { Sidebar } from "./ui/sidebar.ts";
import { Toolbar } from "./ui/toolbar.ts";

const UPDATE_INTERVAL_MS = 100;

/** Calls `update` soon after each call of the result, yet no more often than the interval allows. */
function throttled(update: () => void): () => void {
  let nextMs = 0;
  let isPending = false;
  return () => {
    if (isPending) return;
    isPending = true;
    setTimeout(() => {
      isPending = false;
      nextMs = performance.now() + UPDATE_INTERVAL_MS;
      update();
    }, nextMs - performance.now());
  };
}

function start(): void {
  const onChange = throttled(() => {
    for (const part of [view, stage, sidebar, toolbar, hintTool]) part.update();
    showMessages(view);
  });
  const fleet = new Fleet(onChange);
  const view = new View(fleet, onChange);
  const stage = new Stage(byId("canvas", HTMLCanvasElement), byId("labels", HTMLElement), view, (points) => {
    toolbar.showFrame(points);
  });
  const sidebar = new Sidebar(view);
  const toolbar = new Toolbar(view, stage);
  const hintTool = new HintTool(view, stage);
  onChange();
  void fleet.follow();
}

try {
  start();
} catch (error) {
  showMessage("placeholder", ["The viewer needs WebGL 2", `This browser could not start it. ${String(error)}`]);
}
