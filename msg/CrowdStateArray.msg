# The tracker's answer for one frame. Empty when there is no crowd.

std_msgs/Header header   # the stamp and frame of the measurements
CrowdState[] crowds
float64 clutter_density  # [1/m^2] false alarms in a frame
float64 ground_z         # [m] height of the ground in the header's frame
