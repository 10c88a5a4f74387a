"""ROS 2 and ROS 1 bags, in and out, with no ROS running."""
