<launch>
  <arg name="lidar_topics" default="points" doc="PointCloud2 or Livox CustomMsg; several with commas"/>
  <arg name="imu_topic" default="imu"/>
  <arg name="server" default="local" doc="HOST:PORT, or local for a server of the node's own"/>
  <arg name="config" default="$(dirname)/../config/ros1.yaml" doc="A file of parameters, which wins over these arguments"/>

  <!-- Within the node, these would override the file even with their defaults. -->
  <param name="fleetlio/lidar_topics" type="str" value="$(arg lidar_topics)"/>
  <param name="fleetlio/imu_topic" type="str" value="$(arg imu_topic)"/>
  <param name="fleetlio/server" type="str" value="$(arg server)"/>

  <node pkg="fleetlio_ros" type="bridge" name="fleetlio" output="screen" required="true" clear_params="true">
    <env name="ROS_VERSION" value="1"/>
    <rosparam command="load" file="$(arg config)"/>
  </node>
</launch>
