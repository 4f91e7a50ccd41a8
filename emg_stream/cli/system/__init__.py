"""What the operating system's desktop needs: shortcuts, message boxes and a file for support."""
