# What one sensor gave to an answer, in the frame of the array that carries it.

string name            # the UAV's name at a ground station, and otherwise the sensor's frame
float64 age            # [s] by which its latest frame is older than the array's stamp

# What was added to its positions, so that they agree with the other sensors'. 0 for one sensor.
float64 offset_x       # [m]
float64 offset_y       # [m]

# Corners of the convex polygon of ground that it saw, with the offset added. Empty when unknown.
float64[] footprint_x  # [m]
float64[] footprint_y  # [m]
