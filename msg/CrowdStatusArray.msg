# How far the answer can be trusted, and every dense spot. There is one for each CrowdStateArray,
# with the same stamp. While no frames arrive, there is one each second that holds the last answer.

std_msgs/Header header   # the stamp and frame of the measurements; if held, the last stamp plus the time since
bool held                # whether no frame came, so that there is no CrowdStateArray of this stamp
float64 age              # [s] since any ground was last seen; infinity before the first frame
Trust trust              # of the whole answer, also when it has no crowd

CrowdStatus[] crowds     # in the order of the CrowdStateArray
DenseSpot[] dense_spots  # the densest first
SensorStatus[] sensors   # each sensor's last view, that of a lost sensor too

float64 warning_density  # [people/m^2] from which the level is warning
float64 danger_density   # [people/m^2] from which the level is danger
