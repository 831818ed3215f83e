"""Spot gestures in a stream that is mostly null, after Ward, Lukowicz and Tröster 2005."""
