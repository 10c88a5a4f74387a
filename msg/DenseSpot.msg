# A connected piece of ground at warning or in danger, in the frame of the message that carries it.

uint8 WARNING=1
uint8 DANGER=2

uint32 id          # the same for as long as the spot lasts
uint32 crowd_id    # the crowd that it lies in, or 0 if it lies in none
uint8 level        # [WARNING or DANGER]

float64 density    # [people/m^2] its highest local density
float64 x          # [m] where that is
float64 y          # [m]
float64 latitude   # [degrees north, WGS 84] NaN when not known
float64 longitude  # [degrees east, -180 to 180]
float64 area       # [m^2] of the ground at its level

float64 age        # [s] since it was last seen
Trust trust
