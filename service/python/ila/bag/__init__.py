"""Turns a ROS 1 or ROS 2 bag into what `ila replay` reads. It needs no ROS."""


class BagError(Exception):
    """The bag cannot be turned into a drive. The message is for the user."""
