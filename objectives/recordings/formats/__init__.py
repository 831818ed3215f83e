"""From the bytes of a file to tables of named columns. A format a file."""
