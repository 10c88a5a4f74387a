# The site plan, placed in the tracking frame. It is empty while the plan cannot be placed.

std_msgs/Header header  # when it was placed, and the tracking frame
SiteFeature[] zones
SiteFeature[] lines
