# Copy this file, and give it to the launch file as `config`. The package's README lists every parameter.
/**:
  ros__parameters:
    base_frame: base_link
    # imu_from_lidar: "0 0 0.1 0 0 0 1"
    # localize_in: warehouse
    options:
      lidar:
        min_range: 0.5
