"""The C form of a fitted design: what its parts write into, and the blocks that they share."""
