"""What is connected, running, recorded and remembered. Nothing here draws."""
