import type { View } from "../model/view.ts";
import { byId, setText } from "./dom.ts";
import { mapName } from "./words.ts";

const FAULTS = {
  server: "The server is not answering",
  "no-gateway": "The viewer has stopped",
  refused: "This page's URL is out of date",
};

type Message = [title: string, text: string];

/** What goes over the picture: the most pressing thing, if there is any. */
function bannerOf({ fleet, isHinting, selected, notice, storedMap }: View): Message {
  const { link, listingProblem } = fleet;
  if (link.state === "broken") return [FAULTS[link.fault], `${link.reason} This page keeps trying.`];
  if (isHinting)
    return [`Where is ${selected?.id ?? ""}?`, "Click the place, or drag from it to give the heading. Esc cancels."];
  if (notice) return ["", notice];
  if (storedMap?.problem) return [`${mapName(storedMap.version)} did not load`, storedMap.problem];
  if (storedMap && storedMap.loadedShare < 1) {
    return [`Loading ${mapName(storedMap.version)}`, `${(100 * storedMap.loadedShare).toFixed(0)} %`];
  }
  return listingProblem ? ["Tracks and maps cannot be listed", listingProblem] : ["", ""];
}

/** What stands in for a picture with nothing in it. */
function placeholderOf({ fleet, robots, storedMap }: View): Message {
  if (fleet.link.state === "connecting") return ["Connecting", ""];
  if (fleet.link.state === "broken" || storedMap || robots.some((robot) => robot.placeFromImu)) return ["", ""];
  if (robots.length > 0) return ["Waiting for the first pose", ""];
  if (fleet.robots.size > 0) return ["No robot is live", "Choose an ended track to see its trail."];
  return ["No robots yet", "They appear here as they connect. To replay one: fleetlio run RECORDING --server ADDRESS"];
}

export function showMessage(id: "banner" | "placeholder", message: Message): void {
  const box = byId(id, HTMLElement);
  box.hidden = message.join("") === "";
  for (const [index, text] of message.entries()) setText(box.children[index], text);
}

export function showMessages(view: View): void {
  showMessage("banner", bannerOf(view));
  showMessage("placeholder", placeholderOf(view));
}
