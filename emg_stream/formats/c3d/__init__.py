"""C3D, the format of motion-capture systems."""
