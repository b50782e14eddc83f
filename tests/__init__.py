"""A regular package, since two libraries that iohinspector needs install their own `tests`."""
