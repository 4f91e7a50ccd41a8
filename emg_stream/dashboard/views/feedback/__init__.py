"""The view for the person who exercises."""
