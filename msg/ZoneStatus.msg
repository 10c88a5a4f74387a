# One zone of the site plan, in the frame of the message that carries it. What is not known is NaN.

uint8 NORMAL=0
uint8 WARNING=1
uint8 DANGER=2
uint8 UNKNOWN=3           # not seen for too long, or not trusted

string name
uint8 level               # [NORMAL, WARNING, DANGER or UNKNOWN] by the zone's own thresholds

float64 count             # [people] on the part of it that is known
float64 occupancy         # [1 is full] the count over the capacity
float64 trend             # [people/minute] the change of the count
float64 mean_density      # [people/m^2]
float64 peak_density      # [people/m^2] the highest local density
float64 peak_x            # [m] where that is
float64 peak_y            # [m]
float64 flow_x            # [m/s] mean velocity of its people
float64 flow_y            # [m/s]

# The forecast. NaN without a clear trend.
float64 time_to_danger    # [s]
float64 time_to_capacity  # [s]

float64 fraction_seen     # [0 to 1] share of its area that is known, from this view or a recent one
float64 fraction_in_view  # [0 to 1] share of its area that is in view now
float64 age               # [s] since its oldest known part was seen; infinity if it never was
Trust trust               # why it is unknown, partly seen or held
