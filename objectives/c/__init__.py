"""The C code of a fitted design: what its components write into, and the blocks that they share."""
