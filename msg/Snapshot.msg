# One whole answer, for a viewer. It is also published while no frames arrive.

std_msgs/Header header
CrowdStateArray crowds
CrowdDetailsArray details
CrowdStatusArray status

# The views that the map is made of, the present ones first. A place was last seen by the first view
# that holds it. A view with no footprint holds all ground.
SensorStatus[] coverage

# The local density on a grid of square cells, row by row. Rows run along x.
uint8 UNSEEN=255
float64 map_x        # [m] the grid's corner with the least x and y
float64 map_y        # [m]
float64 map_cell     # [m] the side of a cell
uint32 map_columns   # [cells] 0 when no ground is known
uint8[] map_density  # [0.1 people/m^2, or UNSEEN]
