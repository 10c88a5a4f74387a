"""Tables of detections, trajectories and estimates."""
