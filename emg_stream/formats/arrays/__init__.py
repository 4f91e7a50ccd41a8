"""Files of named arrays with no fixed layout: MATLAB, HDF5 and NumPy."""
