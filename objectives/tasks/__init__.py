"""Tasks: the one seam between what is scored and how it is searched, stored and exported."""
