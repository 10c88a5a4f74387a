# Every parameter, at its default. The defaults suit real crowds seen from a UAV.
# Copy this file and keep the lines that you change. It serves ROS and the command line alike.
# Written from the declarations by `python -m crowd_tracker.reference`.
/**:
  ros__parameters:
    # The filter. The printed ones follow the paper to the letter.
    filter: box  # box, cpf, sir, box_printed, cpf_printed
    # Seed of the filters' random numbers.
    seed: 0  # 0 to 4294967295
    # Box particles for each crowd.
    boxes: 4  # 1 to 1024
    # CPF or SIR particles for each crowd.
    particles: 1000  # 4 to 1000000
    # Keep the rectangles along x and y, as the paper does.
    axis_aligned: false
    # Most crowds at once. The largest are kept.
    max_crowds: 2500  # 1 to 10000

    motion:
      # Long-run spread of the centre's velocity, per axis.
      velocity_std: 1.5  # m/s; 0.001 to 100
      # Time over which the velocity forgets itself.
      velocity_time: 30.0  # s; 0.01 to 10000
      # Random change of a side in one second.
      side_std: 0.5  # m; 0.001 to 100
      # No side is shorter than this.
      least_side: 0.5  # m; 0.01 to 100

    rates:
      # Estimate the rates, take the two values below, or use the paper's update (printed).
      source: estimated  # estimated, known, printed
      # Detections of the crowd in a frame, when the rates are known.
      crowd_rate: 100.0  # 0.1 to 10000000
      # False alarms in a frame, when the rates are known.
      clutter_density: 0.01  # 1/m^2; 1e-09 to 100
      # Time over which estimated rates forget.
      memory: 1.0  # s; 0.05 to 10000
      # Whether false alarms also fall inside a crowd. The paper's simulator has none there.
      clutter_inside: true

    prior:
      # Start one crowd in this box and never drop it. Otherwise crowds are found anywhere.
      enabled: false
      # Middle of the box in x.
      x: 100.0  # m; -1000000000 to 1000000000
      # Middle of the box in y.
      y: 100.0  # m; -1000000000 to 1000000000
      # Middle of the box in side a.
      a: 40.0  # m; 0.01 to 10000
      # Middle of the box in side b.
      b: 40.0  # m; 0.01 to 10000
      # Half width in x and y.
      position_range: 50.0  # m; 0.01 to 100000
      # Half width in velocity.
      velocity_range: 10.0  # m/s; 0.01 to 100
      # Half width in the sides.
      side_range: 30.0  # m; 0.01 to 10000

    crowd:
      # Anything thinner is not taken for a new crowd.
      least_density: 0.08  # people/m^2; 1e-06 to 10
      # Anything smaller is not taken for a new crowd.
      least_count: 5  # people; 3 to 100000
      # People further apart than about this are separate crowds.
      gap: 5.0  # m; 1 to 1000
      # How long a crowd that is out of view is kept.
      coast_time: 30.0  # s; 0 to 3600
      # Tell people from clutter by their being detected in successive frames. This keeps stragglers
      # inside the rectangle.
      persistence: true
      # Chance that a person in view is detected. Scales the head count.
      detection_probability: 0.9  # 0.01 to 1

    markers:
      # From this peak density on, the level is warning (amber).
      warning_density: 2.0  # people/m^2; 0 to 100
      # From this peak density on, the level is danger (red).
      danger_density: 4.0  # people/m^2; 0 to 100
      # The markers are drawn at most this often.
      rate: 10.0  # Hz; 0.01 to 1000
      # The density map is drawn at most this often.
      map_rate: 2.0  # Hz; 0.01 to 1000
      # How far back the trail reaches.
      trail_time: 30.0  # s; 0 to 3600
      # The arrow ends where the people will be after this time.
      arrow_time: 3.0  # s; 0 to 60
      # Markers vanish when no frame follows for this long; 0 keeps them.
      lifetime: 3.0  # s; 0 to 3600

    alerts:
      # A zone that is out of view for this long is unknown.
      unseen_time: 30.0  # s; 1 to 3600
      # A zone is never normal with less than this share seen.
      least_seen: 0.9  # 0.01 to 1
      # An alert starts when its cause has lasted this long.
      alert_delay: 2.0  # s; 0 to 600
      # An alert ends when its cause is seen to be gone for this long.
      clear_time: 10.0  # s; 0 to 3600
      # How far ahead a forecast looks; 0 turns forecasts off.
      forecast_time: 120.0  # s; 0 to 600

    sensor:
      # The tracking frame: fixed, with z up. Empty means the detections' own frame.
      frame: odom
      # LAT,LON in degrees of the tracking frame's (0, 0), with x east and y north. Empty takes it
      # from the autopilot, if that tells.
      origin: ""
      # The frame of detections whose header names none.
      source_frame: ""
      # ROLL,PITCH,YAW in degrees of a sensor that is fixed to the airframe, with pitch down and yaw
      # to the left: 0,90,0 looks straight down. With gimbal_topic, its angles on the gimbal. Empty
      # leaves this to /tf.
      mount: ""
      # What the gimbal's angles are measured from: the horizon and north, the horizon and the nose,
      # or the airframe. auto believes the flags in its messages.
      gimbal_frame: auto  # auto, north, nose, airframe
      # Height of the ground in the tracking frame.
      ground_z: 0.0  # m; -10000 to 10000
      # Error of a detection on the ground. Boxes reach three of these each way.
      position_std: 0.1  # m; 0 to 100
      # The class ids that mean a person, between commas, in any letter case. Empty means all.
      classes: "person,people,pedestrian,human,0"
      # Detections that score lower are dropped.
      min_score: 0.25  # 0 to 100
      # How long a message waits for its transform or camera info.
      transform_wait: 1.0  # s; 0 to 30
      # A message with more points is refused.
      max_points: 4000000  # 1 to 100000000

      cloud:
        # Whether a cloud holds one point a person or raw lidar returns. auto tells by the points.
        content: auto  # auto, people, lidar
        # Find the ground in each lidar cloud, or take it to be flat at ground_z.
        ground: auto  # auto, flat
        # Lidar returns nearer to the ground are not people.
        min_height: 0.5  # m; -10 to 10
        # Whatever stands taller than this is not a person.
        max_height: 2.3  # m; 0 to 100
        # Width of a person, by which lidar returns are grouped.
        person_width: 0.45  # m; 0.1 to 5

      camera:
        # Error of a box's position in the image.
        pixel_std: 2.0  # px; 0 to 1000
        # Error of the camera's attitude, about each axis.
        attitude_std: 0.005  # rad; 0 to 0.5
        # Error of the camera's height above the ground.
        height_std: 0.2  # m; 0 to 100
        # Rays less far below the horizon are dropped.
        min_depression: 0.087  # rad; 0.001 to 1.5
        # Ground farther from under the camera counts as unseen.
        max_range: 300.0  # m; 1 to 10000
        # Height of a box's centre above the ground, such as 1.6 for a head detector. With 0, boxes
        # hold whole people, and the feet are found in each.
        target_height: 0.0  # m; 0 to 10
        # Height above the ground of what points (boxes of no size) and density maps mark: heads, or
        # feet with 0. A target_height that is set comes first.
        point_height: 1.6  # m; 0 to 10
        # Ground counts as unseen where 1.7 m spans fewer pixels than this in the detector's image.
        min_person_pixels: 12.0  # px; 0 to 10000
        # When frames carry the ground in view, so that a crowd keeps its size outside it. auto
        # leaves out a fixed camera under 15 m up, whose crowd is the people in view.
        footprint: auto  # auto, always, never
        # Whether the detector reads rectified images and not raw ones.
        rectified: false
        # WIDTHxHEIGHT of the network's image, if the boxes are in that and not in the camera's.
        network_size: ""
        # How the camera's image became the network's. letterbox pads both sides, pad only the right
        # or the bottom, and crop keeps the middle.
        network_fit: stretch  # stretch, letterbox, pad, crop

    simulator:
      # What to simulate or play.
      # rectangular, social_force, bottleneck, camera, festival, column, crowds, appearing, group,
      # many, clutter, gate, fleet, trajectory, bag
      scenario: social_force
      # Seed of the people and the sensor.
      seed: 0  # 0 to 4294967295
      # How long to run. With 0, the node never stops and a file gets the scenario once.
      duration: 0.0  # s; 0 to 1000000000
      # The recording that the trajectory or bag scenario plays.
      file: ""
      # The topic of detections in the bag, when several would fit.
      topic: ""
      # Frame rate of a trajectory file that does not state it.
      fps: 0.0  # Hz; 0 to 10000
      # Frames that the sensor takes in a second.
      rate: 8.0  # Hz; 0.1 to 1000
      # Chance that a person is detected. Negative takes the scenario's own value.
      detection_probability: -1.0  # -1 to 1
      # Error of a detection, per axis.
      position_std: 0.1  # m; 0 to 100
      # False alarms in a frame. Negative takes the scenario's own value.
      clutter_density: -1.0  # 1/m^2; -1 to 100
      # People in each crowd of the rectangular and many scenarios.
      people: 100  # 1 to 2000000
      # Crowds in the many scenario.
      crowds: 10  # 1 to 1000
      # When the camera scenario loses a third of the crowd from view for 5 s. Negative is never.
      look_away_at: -1.0  # s; -1 to 1000000000
      # How the true rectangle around the people is turned. Without a street, that choice gives the
      # least area, and for a trajectory file the map's axes.
      truth: street  # street, axis_aligned, least_area
