<launch>
  <arg name="lidar_topic" default="points" doc="PointCloud2 or Livox CustomMsg"/>
  <arg name="imu_topic" default="imu"/>
  <arg name="server" default="local" doc="HOST:PORT, or local for a server of the node's own"/>
  <arg name="config" default="$(dirname)/../config/ros1.yaml" doc="A file of the other parameters"/>

  <node pkg="fleetlio_ros" type="bridge" name="fleetlio" output="screen" required="true" clear_params="true">
    <env name="ROS_VERSION" value="1"/>
    <rosparam command="load" file="$(arg config)"/>
    <param name="lidar_topics" type="str" value="$(arg lidar_topic)"/>
    <param name="imu_topic" type="str" value="$(arg imu_topic)"/>
    <param name="server" type="str" value="$(arg server)"/>
  </node>
</launch>
