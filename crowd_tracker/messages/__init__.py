"""Our values as ROS messages, built the same way for a live node and for a bag."""
