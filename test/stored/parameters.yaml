/**:
  ros__parameters:
    filter: box
    seed: 0
    boxes: 4
    particles: 1000
    axis_aligned: false
    max_crowds: 32
    motion:
      velocity_std: 1.5
      velocity_time: 30.0
      side_std: 0.5
      least_side: 0.5
    rates:
      source: estimated
      crowd_rate: 100.0
      clutter_density: 0.01
      memory: 1.0
      clutter_inside: true
    prior:
      enabled: false
      x: 100.0
      y: 100.0
      a: 40.0
      b: 40.0
      position_range: 50.0
      velocity_range: 10.0
      side_range: 30.0
    crowd:
      least_density: 0.08
      least_count: 5
      gap: 5.0
      coast_time: 30.0
      persistence: true
      detection_probability: 0.9
    sensor:
      frame: odom
      ground_z: 0.0
      position_std: 0.1
      classes: "person,people,pedestrian,human,0"
      min_score: 0.25
      transform_wait: 1.0
      max_points: 4000000
      cloud:
        content: auto
        ground: auto
        min_height: 0.5
        max_height: 2.3
        person_width: 0.45
      camera:
        pixel_std: 2.0
        attitude_std: 0.005
        height_std: 0.2
        min_depression: 0.087
        max_range: 300.0
        target_height: 0.0
        footprint: moving
        rectified: false
    markers:
      warning_density: 2.0
      danger_density: 4.0
      trail_time: 30.0
      arrow_time: 3.0
      lifetime: 3.0
    simulator:
      scenario: social_force
      seed: 0
      duration: 0.0
      file: ""
      topic: ""
      fps: 0.0
      rate: 8.0
      detection_probability: -1.0
      position_std: 0.1
      clutter_density: -1.0
      people: 100
      crowds: 10
      look_away_at: -1.0
      truth: street
