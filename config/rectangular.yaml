# The paper's rectangular scenario: one axis-aligned crowd that always exists.
# Whatever is not set here has the value in uav.yaml.
/**:
  ros__parameters:
    axis_aligned: true
    max_crowds: 1
    boxes: 4
    particles: 1000
    motion:
      velocity_std: 10.0  # m/s
      velocity_time: 15.0  # s
      side_std: 2.828  # m in one second, which is 1 m in each frame of 0.125 s
      least_side: 5.0  # m; the simulator's sides reflect here
    rates:
      source: estimated  # with "known", the next two values are used
      crowd_rate: 100.0  # detections in a frame
      clutter_density: 0.01  # 1/m^2
      memory: 5.0  # s
      clutter_inside: false  # the simulator puts none inside the crowd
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
      least_density: 0.02  # people/m^2
      detection_probability: 1.0  # the head count is then the crowd's rate
      persistence: false  # the detections are drawn anew in every frame
    simulator:
      scenario: rectangular
