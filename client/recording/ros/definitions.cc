#include "client/recording/ros/definitions.h"

#include <algorithm>
#include <vector>

namespace fleetlio::recording {
namespace {

struct Definition {
  std::string_view type;
  std::string_view fields;
  std::string_view ros1_checksum;  // Only of the types that go into ROS 1 bags.
};

constexpr std::string_view kHeaderType = "std_msgs/Header";
constexpr std::string_view kRos1HeaderFields = "uint32 seq\ntime stamp\nstring frame_id\n";

constexpr Definition kDefinitions[] = {
    {kPointCloud2Type,
     "std_msgs/Header header\nuint32 height\nuint32 width\nsensor_msgs/PointField[] fields\nbool is_bigendian\n"
     "uint32 point_step\nuint32 row_step\nuint8[] data\nbool is_dense\n",
     "1158d486dd51d683ce2f1be655c3c181"},
    {kImuType,
     "std_msgs/Header header\ngeometry_msgs/Quaternion orientation\nfloat64[9] orientation_covariance\n"
     "geometry_msgs/Vector3 angular_velocity\nfloat64[9] angular_velocity_covariance\n"
     "geometry_msgs/Vector3 linear_acceleration\nfloat64[9] linear_acceleration_covariance\n",
     "6a62c6daae103f4ff57a132d6f95cec2"},
    {kTransformsType, "geometry_msgs/TransformStamped[] transforms\n", "94810edda583a504dfda3829e70d7eec"},
    {kPoseStampedType, "std_msgs/Header header\ngeometry_msgs/Pose pose\n"},
    {kPathType, "std_msgs/Header header\ngeometry_msgs/PoseStamped[] poses\n"},
    {kHeaderType, "builtin_interfaces/Time stamp\nstring frame_id\n"},
    {"builtin_interfaces/Time", "int32 sec\nuint32 nanosec\n"},
    {"sensor_msgs/PointField",
     "uint8 INT8=1\nuint8 UINT8=2\nuint8 INT16=3\nuint8 UINT16=4\nuint8 INT32=5\nuint8 UINT32=6\nuint8 FLOAT32=7\n"
     "uint8 FLOAT64=8\nstring name\nuint32 offset\nuint8 datatype\nuint32 count\n"},
    {"geometry_msgs/TransformStamped",
     "std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/Transform transform\n"},
    {"geometry_msgs/Transform", "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation\n"},
    {"geometry_msgs/Pose", "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation\n"},
    {"geometry_msgs/Point", "float64 x\nfloat64 y\nfloat64 z\n"},
    {"geometry_msgs/Vector3", "float64 x\nfloat64 y\nfloat64 z\n"},
    {"geometry_msgs/Quaternion", "float64 x\nfloat64 y\nfloat64 z\nfloat64 w\n"},
};

const Definition& DefinitionOf(std::string_view type) {
  return *std::ranges::find(kDefinitions, type, &Definition::type);
}

}  // namespace

std::string FullDefinition(Encoding encoding, std::string_view type) {
  std::string text;
  std::vector<std::string_view> types = {type};
  for (size_t i = 0; i < types.size(); ++i) {
    if (i > 0) text += std::string(80, '=') + "\nMSG: " + std::string(types[i]) + "\n";
    const bool ros1_header = encoding == Encoding::kRos1 && types[i] == kHeaderType;
    std::string_view fields = ros1_header ? kRos1HeaderFields : DefinitionOf(types[i]).fields;
    text += fields;
    for (; !fields.empty(); fields.remove_prefix(fields.find('\n') + 1)) {
      const std::string_view used = fields.substr(0, fields.find_first_of(" ["));
      if (used.find('/') != std::string_view::npos && std::ranges::count(types, used) == 0) types.push_back(used);
    }
  }
  return text;
}

std::string_view Ros1Checksum(std::string_view type) { return DefinitionOf(type).ros1_checksum; }

}  // namespace fleetlio::recording
