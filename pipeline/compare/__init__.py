"""The statistics: which settings are ahead of which, from the study's tables."""
