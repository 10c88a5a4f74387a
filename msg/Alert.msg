# Something that a person should know of, in the frame of the message that carries it.

# The kinds, the most urgent first, each with the meaning of worst.
uint8 DANGER=0     # [people/m^2] the highest density
uint8 CAPACITY=1   # [people] the highest count
uint8 FORECAST=2   # [s] the least time left
uint8 UNSEEN=3     # [s] the longest time for which the zone was not seen
uint8 SENSOR=4     # [s] the longest time for which the sensor was in doubt or lost

uint32 id          # counts from 1, and goes on after a restart with a journal
uint8 kind         # [DANGER, CAPACITY, FORECAST, UNSEEN or SENSOR]
string name        # of the zone or the sensor; empty for a dense spot outside all zones
string text        # one sentence for a person to read

float64 start      # [s] on the clock of the stamps
float64 end        # [s] NaN while it lasts
float64 worst      # [by kind, as above]
bool acknowledged

# Where a danger was last seen, and once it has ended, where it was worst. NaN for a sensor.
float64 x          # [m]
float64 y          # [m]
float64 latitude   # [degrees north, WGS 84] NaN when not known
float64 longitude  # [degrees east, -180 to 180]
