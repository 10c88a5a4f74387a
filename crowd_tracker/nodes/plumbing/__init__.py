"""What the nodes stand on: their life as a process, their topics and the bytes on the wire."""
