"""The moves of `front`. A file here offers its own through a function `moves_for`."""
