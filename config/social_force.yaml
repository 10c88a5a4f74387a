# The paper's bottleneck scenario: one axis-aligned crowd that always exists.
# Whatever is not set here has the value in uav.yaml.
/**:
  ros__parameters:
    axis_aligned: true
    max_crowds: 1
    boxes: 16
    particles: 1000
    motion:
      velocity_std: 1.0  # m/s
      velocity_time: 30.0  # s
      side_std: 0.283  # m in one second, which is 0.1 m in each frame of 0.125 s
    prior:
      enabled: true
      x: 100.0  # m
      y: 100.0  # m
      a: 40.0  # m
      b: 40.0  # m
      position_range: 50.0  # m
      velocity_range: 10.0  # m/s
      side_range: 30.0  # m
    crowd:
      detection_probability: 1.0  # the paper's sensor misses nobody
    simulator:
      scenario: social_force
      detection_probability: 1.0
