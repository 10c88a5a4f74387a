"""The parameters that only a live node has."""

from crowd_tracker.node_settings import NodeSettings

__all__ = ["NodeSettings"]
