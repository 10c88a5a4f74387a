# The alerts that last, or that nobody has acknowledged yet, the most urgent first.

std_msgs/Header header  # as in CrowdStatusArray
Alert[] alerts
