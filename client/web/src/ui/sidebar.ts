import { hasEnded, type Robot } from "../model/robot.ts";
import { infoOf } from "../model/stored_map.ts";
import { placeKey, placeOf, type Place, type View } from "../model/view.ts";
import { button, byId, element, Rows, setText, type Row } from "./dom.ts";
import { robotRow } from "./robot_row.ts";
import { compact, counted, mapName } from "./words.ts";

const BY_NAME = new Intl.Collator("en", { numeric: true });
const LINKS = {
  connecting: ["Connecting", "waiting"],
  connected: ["Live", "good"],
  broken: ["Reconnecting", "bad"],
};

function aboutPlace(place: Place, view: View): string {
  if (place === "own-frames") return "Robots without a map, side by side";
  const info = infoOf(place, view.fleet.maps);
  if (!info?.bounds?.min || !info.bounds.max) return info?.problem ?? "";
  const { min, max } = info.bounds;
  return `${compact(info.points)} points, ${(max.x - min.x).toFixed(0)} × ${(max.y - min.y).toFixed(0)} m`;
}

function placeRow(place: Place, view: View): Row<Place> {
  const name = element("bdi", "name", place === "own-frames" ? "Own frames" : mapName(place));
  const [robots, about] = [element("span", "count"), element("span", "place")];
  const head = button("head", view.goTo.bind(view, place), name, robots, about);
  return {
    root: element("li", "map", head),
    update() {
      const live = view.robotsIn(place).filter(({ isLive }) => isLive).length;
      setText(robots, live > 0 ? counted(live, "robot") : "");
      setText(about, aboutPlace(place, view));
      head.ariaCurrent = String(placeKey(place) === placeKey(view.place));
    },
  };
}

/** The state of the connection, and the lists of robots and maps. */
export class Sidebar {
  private readonly link = byId("link", HTMLElement);
  private readonly robots: Rows<Robot>;
  private readonly places: Rows<Place>;

  constructor(private readonly view: View) {
    this.robots = new Rows(
      byId("robots", HTMLElement),
      (robot) => robot,
      (robot) => robotRow(robot, view),
    );
    this.places = new Rows(byId("maps", HTMLElement), placeKey, (place) => placeRow(place, view));
  }

  update(): void {
    const { fleet } = this.view;
    const [word, tone] = LINKS[fleet.link.state];
    setText(this.link, word);
    this.link.dataset.tone = tone;
    document.body.dataset.link = fleet.link.state;

    const robots = [...fleet.robots.values()];
    robots.sort((a, b) => Number(hasEnded(a.info)) - Number(hasEnded(b.info)) || BY_NAME.compare(a.id, b.id));
    this.robots.update(robots);
    const ownFrames: Place[] = robots.map(placeOf).includes("own-frames") ? ["own-frames"] : [];
    this.places.update([...ownFrames, ...fleet.maps.flatMap(({ map }) => map ?? [])]);
  }
}
