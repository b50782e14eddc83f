"""Starting or joining Ray, and sending tasks to its workers."""
