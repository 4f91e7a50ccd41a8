"""EMG-BIDS datasets."""
