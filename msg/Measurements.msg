# One frame of detections, as interval boxes on the ground.
# Box i is x[i] +- half_width_x[i] by y[i] +- half_width_y[i]. The four arrays are equally long.

std_msgs/Header header  # when the sensor looked, and the tracking frame (ENU)
string sensor_id        # the frame of the sensor that looked

float64[] x             # [m]
float64[] y             # [m]
float64[] half_width_x  # [m] three standard deviations
float64[] half_width_y  # [m] three standard deviations
float64 ground_z        # [m] height of the ground in the tracking frame

# Corners of the convex polygon of ground that was seen. Empty when unknown.
# These are float64 because geometry_msgs/Polygon cannot hold UTM coordinates to a metre's tenth.
float64[] footprint_x   # [m]
float64[] footprint_y   # [m]
