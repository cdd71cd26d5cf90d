<launch>
  <arg name="lidar_topics" default="points" description="PointCloud2 or Livox CustomMsg; several with commas"/>
  <arg name="imu_topic" default="imu"/>
  <arg name="server" default="local" description="HOST:PORT, or local for a server of the node's own"/>
  <arg name="config" default="$(dirname)/../config/ros2.yaml" description="A file of parameters, which wins over these arguments"/>

  <let name="sigterm_timeout" value="120"/> <!-- Saving a map takes time. -->
  <node pkg="fleetlio_ros" exec="bridge" name="fleetlio" output="screen">
    <param name="lidar_topics" value="$(var lidar_topics)"/>
    <param name="imu_topic" value="$(var imu_topic)"/>
    <param name="server" value="$(var server)"/>
    <param from="$(var config)"/> <!-- Last, or the defaults above would override it. -->
  </node>
</launch>
