# A zone or a counting line of the site plan, in the frame of the message that carries it.

string name

# The points of all its paths, one path after the other. A zone's paths are closed rings.
float64[] x              # [m]
float64[] y              # [m]
uint32[] path_sizes      # [points] in each path
bool[] path_is_hole      # whether a ring is a hole in the last ring that was none

# For zones. NaN for a line, and for a zone with no capacity.
float64 capacity         # [people]
float64 warning_density  # [people/m^2]
float64 danger_density   # [people/m^2]
bool walled              # whether its density is measured on its own floor
