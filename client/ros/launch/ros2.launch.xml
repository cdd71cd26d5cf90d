<launch>
  <arg name="lidar_topic" default="points" description="PointCloud2 or Livox CustomMsg"/>
  <arg name="imu_topic" default="imu"/>
  <arg name="server" default="local" description="HOST:PORT, or local for a server of the node's own"/>
  <arg name="config" default="$(dirname)/../config/ros2.yaml" description="A file of the other parameters"/>

  <let name="sigterm_timeout" value="120"/> <!-- Saving a map takes time. -->
  <node pkg="fleetlio_ros" exec="bridge" name="fleetlio" output="screen">
    <param from="$(var config)"/>
    <param name="lidar_topics" value="$(var lidar_topic)"/>
    <param name="imu_topic" value="$(var imu_topic)"/>
    <param name="server" value="$(var server)"/>
  </node>
</launch>
