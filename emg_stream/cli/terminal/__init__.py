"""What the commands show and ask at a terminal."""
