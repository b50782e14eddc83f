"""Holds a folder, an executor and a tracker open, and calls the stages in order."""
