# What goes with the CrowdStateArray of the same stamp: the same crowds, in the same order.

std_msgs/Header header    # the stamp and frame of the measurements
CrowdDetails[] crowds
SensorView[] views        # the sensors whose detections went into this answer
float64 people_left_out   # [people] in crowds that max_crowds left no room for
float64 ground_z          # [m] height of the ground in the header's frame

# Where (0, 0) of the header's frame lies, whose x then points east. NaN when that is not known.
float64 origin_latitude   # [degrees north, WGS 84]
float64 origin_longitude  # [degrees east, -180 to 180]

bool simulated            # whether the detections are known to come from the simulator
