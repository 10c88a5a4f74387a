# One frame of detections on the ground: all of Measurements, and what that cannot hold.
# Detection i is x[i] +- half_width_x[i] by y[i] +- half_width_y[i]. The four arrays are equally long.

std_msgs/Header header         # when the sensor looked, and the tracking frame (ENU)
string sensor_id               # the frame of the sensor that looked
uint32 resets                  # [count] jumps of the vehicle's estimated pose so far

float64[] x                    # [m]
float64[] y                    # [m]
float64[] half_width_x         # [m] three standard deviations
float64[] half_width_y         # [m] three standard deviations
float64 ground_z               # [m] height of the ground in the tracking frame

# The part of each half width that moves all detections together, as an error of the camera's
# attitude does. The two parts add as variances. Empty when there is none.
float64[] shared_half_width_x  # [m]
float64[] shared_half_width_y  # [m]

float64[] weight               # [people] that each detection stands for; empty leaves it to the tracker
bool aggregated                # whether a detection is a piece of a density map, and not one person

# Corners of the convex polygon of ground that was seen. Empty when unknown.
float64[] footprint_x          # [m]
float64[] footprint_y          # [m]

# Corners of the ground on which a person would be detected. Empty when that is the footprint.
float64[] detection_area_x     # [m]
float64[] detection_area_y     # [m]

Trust trust                    # what the sensor's side has found wrong with the detector
bool blind                     # whether the detector did not look, so that the frame says nothing of the ground
