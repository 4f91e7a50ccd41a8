"""What the columns of any file hold, how they are timed, and which of them are EMG."""
