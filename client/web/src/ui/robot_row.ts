import { Vector3 } from "three";

import { Severity, type Diagnostic } from "../api/v1.ts";
import type { Robot } from "../model/robot.ts";
import type { View } from "../model/view.ts";
import { robotColour } from "../palette.ts";
import { button, element, Rows, setText, type Row } from "./dom.ts";
import { compact, coordinates, localizationOf, standingOf, type Tone } from "./words.ts";

const TONES: Partial<Record<Severity, Tone>> = { [Severity.WARNING]: "warning", [Severity.ERROR]: "bad" };

function factsOf({ state, info, placeFromImu }: Robot): [name: string, value: string][] {
  const { linearVelocity, match, localization } = state ?? {};
  const fit = (of: { inlierShare: number; residualM: number }) =>
    `${(100 * of.inlierShare).toFixed(0)} %, ${(100 * of.residualM).toFixed(1)} cm RMS`;
  const facts = {
    Position: placeFromImu && coordinates(new Vector3().setFromMatrixPosition(placeFromImu)),
    Speed: linearVelocity && `${new Vector3().copy(linearVelocity).length().toFixed(1)} m/s`,
    "Sweep fit": match && fit(match),
    "Map fit": localization?.inlierShare ? fit(localization) : undefined,
    Estimator: `${info.estimator} on ${info.mapPlugin}`,
  };
  return Object.entries(facts).filter((fact): fact is [string, string] => fact[1] !== undefined);
}

function factRow([name]: [string, string]): Row<[string, string]> {
  const value = element("dd");
  return {
    root: element("div", "", element("dt", "", name), value),
    update([, text]) {
      setText(value, text);
    },
  };
}

function diagnosticRow(): Row<Diagnostic> {
  const [title, text] = [element("summary"), element("p")];
  return {
    root: element("details", "", title, text),
    update({ code, count, message, severity }) {
      title.dataset.tone = TONES[severity] ?? "idle";
      setText(title, count > 1n ? `${code} × ${compact(count)}` : code);
      setText(text, message);
    },
  };
}

/** A robot in the list. The selected one opens to show its figures, diagnostics and actions. */
export function robotRow(robot: Robot, view: View): Row<Robot> {
  const [standing, place, reason] = [element("span", "standing"), element("span", "place"), element("p", "reason")];
  const swatch = element("span", "swatch");
  swatch.style.background = robotColour(robot);
  const toggle = () => {
    view.select(view.selected === robot ? undefined : robot);
  };
  const head = button("head", toggle, swatch, element("bdi", "name", robot.id), standing, place);
  head.title = robot.id;

  const action = (label: string, choice: "isFollowing" | "isHinting") => {
    const act = () => {
      view.set({ [choice]: !view[choice] });
    };
    return button("action", act, label);
  };
  const [follow, hint] = [action("Follow", "isFollowing"), action("Give a pose hint", "isHinting")];
  const [factList, diagnosticList] = [element("dl"), element("div", "diagnostics")];
  const facts = new Rows(factList, ([name]) => name, factRow);
  const diagnostics = new Rows(diagnosticList, ({ code }) => code, diagnosticRow);
  const details = element("div", "details", factList, diagnosticList, element("div", "actions", follow, hint));

  return {
    root: element("li", "robot", head, reason, details),
    update() {
      const [own, inMap] = [standingOf(robot), localizationOf(robot)];
      standing.dataset.tone = own.tone;
      place.dataset.tone = inMap.tone;
      setText(standing, own.word);
      setText(place, inMap.word);
      setText(reason, `${own.reason} ${inMap.reason}`.trim());

      details.hidden = view.selected !== robot;
      head.ariaExpanded = String(!details.hidden);
      if (details.hidden) return;
      facts.update(factsOf(robot));
      diagnostics.update([...robot.diagnostics.values()].sort((a, b) => b.severity - a.severity));
      follow.ariaPressed = String(view.isFollowing);
      follow.disabled = !robot.placeFromImu;
      hint.ariaPressed = String(view.isHinting);
      hint.hidden = !robot.isLive || !robot.info.localizeIn;
    },
  };
}
