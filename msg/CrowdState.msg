# One crowd, as a rectangle on the ground, in the frame of the array that carries it.

# Indices into lower, upper, and the rows and columns of covariance.
uint8 X=0
uint8 Y=1
uint8 VX=2
uint8 VY=3
uint8 A=4
uint8 B=5
uint8 YAW=6

uint32 id                 # the same for as long as the crowd is followed

float64 x                 # [m] centre
float64 y                 # [m]
float64 vx                # [m/s] velocity of the centre
float64 vy                # [m/s]
float64 a                 # [m] side along yaw
float64 b                 # [m] side across yaw
float64 yaw               # [rad] anticlockwise from the x axis; not the way of travel

float64[7] lower          # [m, m, m/s, m/s, m, m, rad] 95 % bounds
float64[7] upper          # [m, m, m/s, m/s, m, m, rad]
float64[49] covariance    # [products of those units] row-major

float64 count             # [people] corrected for clutter and missed detections
float64 count_std         # [people] standard deviation of count
float64 density           # [people/m^2]
float64 existence         # [probability, 0 to 1]

float64 fraction_in_view  # [0 to 1] share of the rectangle seen in this frame; 0 while coasting
bool[4] sides_in_view     # whether the sides at +a/2, +b/2, -a/2 and -b/2 were seen
