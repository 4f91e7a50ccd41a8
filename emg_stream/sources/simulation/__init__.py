"""What the devices' simulators share. They use 127.0.0.1 only."""
