"""The fast and the slow lane: from raw samples to filtered samples, features and spectra."""
