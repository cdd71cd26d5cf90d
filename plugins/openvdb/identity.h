#pragma once

namespace fleetlio::plugin {

inline constexpr char kOpenVdbName[] = "openvdb";
inline constexpr char kOpenVdbDescription[] = "Cells as the voxels of an OpenVDB tree";

}  // namespace fleetlio::plugin
