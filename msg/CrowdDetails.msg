# How one crowd moves, where it is densest, and where that is on Earth.
# Places are in the frame of the array that carries it. What is not known is NaN.

uint8 NORMAL=0
uint8 WARNING=1
uint8 DANGER=2

uint32 id               # the id of its CrowdState
uint8 level             # [NORMAL, WARNING or DANGER] by peak_density
bool flow_measured      # whether its people could be followed; if not, the flow and speed are NaN

float64 x               # [m] centre of its rectangle, as in its CrowdState
float64 y               # [m]
float64 count           # [people] as in its CrowdState

float64 flow_x          # [m/s] mean velocity of its people
float64 flow_y          # [m/s]
float64 speed           # [m/s] their mean speed, which opposing streams do not cancel

float64 peak_density    # [people/m^2] the highest local density among its people
float64 peak_x          # [m] where that is
float64 peak_y          # [m]

float64 latitude        # [degrees north, WGS 84] of the centre
float64 longitude       # [degrees east, -180 to 180]
float64 peak_latitude   # [degrees north, WGS 84] of the densest spot
float64 peak_longitude  # [degrees east, -180 to 180]

# Corners of a polygon around its people, anticlockwise. The first is not repeated at the end.
float64[] outline_x     # [m]
float64[] outline_y     # [m]
