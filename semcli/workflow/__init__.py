"""The steps, their restarts and staleness, and all else that the commands and the Python API share."""
