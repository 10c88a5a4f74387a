"""The vehicle's pose, its gimbal and its place on Earth, from what an autopilot publishes."""
