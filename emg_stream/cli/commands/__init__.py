"""One module for each command. Each reads its arguments, calls the layer that does the work, and prints."""
