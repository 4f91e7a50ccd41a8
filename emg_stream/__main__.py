"""`python -m emg_stream`."""

from emg_stream.cli import main

if __name__ == "__main__":
    main()
