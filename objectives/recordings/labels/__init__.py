"""From labels as they were saved to the study's classes."""
