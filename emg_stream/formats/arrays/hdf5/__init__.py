"""HDF5, which also holds MATLAB 7.3 and OpenSignals files."""
