"""Run the node graph without ROS's launch, and watch it."""
