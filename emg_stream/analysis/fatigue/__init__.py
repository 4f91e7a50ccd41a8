"""How far the spectrum has moved down, and the level that follows from it."""
