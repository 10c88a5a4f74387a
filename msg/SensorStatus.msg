# The ground that one sensor saw, when, and how well, in the frame of the message that carries it.

string name            # the UAV's name at a ground station, and otherwise "detector"
float64 age            # [s] since it saw this; infinity if it has not been heard yet
Trust trust

# Corners of the convex polygon of ground that it saw. Empty when unknown.
float64[] footprint_x  # [m]
float64[] footprint_y  # [m]
