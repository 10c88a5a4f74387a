# The zones and counting lines of the site plan, once a second, also while no frames arrive.

std_msgs/Header header  # as in CrowdStatusArray
ZoneStatus[] zones      # in the plan's order
LineStatus[] lines
string problem          # why the plan or the journal cannot be used, with the cure; empty if they can
