"""Bridges ROS to a fleetlio server. Only `ros1` and `ros2` know which ROS it is."""
