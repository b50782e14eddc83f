"""Compilation with numba, the machine operations that it lacks, and random streams."""
