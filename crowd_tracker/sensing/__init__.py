"""Detector messages to boxes on the ground, with no ROS imported."""
