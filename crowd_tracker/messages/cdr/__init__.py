"""Messages to and from their bytes (CDR), for the nodes and for bags alike.

The objects that rclpy builds for a thousand detections cost several steps of the tracker. Here a
message is a plain namespace with the same fields, its numeric arrays are views of the bytes, and
its arrays of messages are read and written a column at a time. Layouts come from the caller, who
has them from the generated classes or from a bag, so they cannot differ from the definitions.
"""

from crowd_tracker.messages.cdr.codec import Codec, Field
from crowd_tracker.messages.cdr.values import ANY_LENGTH

__all__ = ["ANY_LENGTH", "Codec", "Field"]
