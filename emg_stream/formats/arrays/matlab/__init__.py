"""MATLAB files, and the layouts that vendors export them in."""
