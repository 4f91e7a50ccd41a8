"""The view of the clinic's people, with their visits and progress."""
