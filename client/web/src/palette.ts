/** Both rise evenly in lightness, so they read in grey and to the colour-blind too. */
export const RAMPS = {
  height: ["#27356e", "#2a62a3", "#2897b4", "#45c4ad", "#b1e6a8", "#fdf6c9"],
  intensity: ["#2b2350", "#642f80", "#ab3f7e", "#e76a5f", "#fbb06c", "#fdf3c4"],
};

/** These stand out against the ramp of heights. */
const ROBOT_COLOURS = ["#ff9f43", "#ff6b9d", "#ffe66d", "#c49bff", "#7dffb3", "#ff7a66", "#8fd3ff", "#f5f7fa"];

export const STORED_MAP_COLOUR = "#6d7a91";
export const LOST_COLOUR = "#6b7280";

export function robotColour({ serial }: { serial: number }): string {
  return ROBOT_COLOURS[serial % ROBOT_COLOURS.length];
}
