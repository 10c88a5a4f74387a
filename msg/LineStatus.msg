# One counting line of the site plan. Left is as seen from its first point, facing its last.

string name
uint32 to_left            # [people] who have crossed it so far
uint32 to_right           # [people]
float64 left_per_minute   # [people/minute] over the last minute; NaN if it was not seen
float64 right_per_minute  # [people/minute]
float64 unseen_time       # [s] for which some of it was not watched; the totals lack who crossed then
bool in_view              # whether all of it is watched now
