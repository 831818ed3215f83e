"""What may be chosen: dimensions, their conditions, and the designs that they span."""

from search_spaces.design import Design

__all__ = ["Design"]
