"""The screens of the window, one folder for each."""
