"""What lets a run begin before its kernels are compiled."""
