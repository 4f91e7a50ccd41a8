"""The yardstick for latency: passes each Trigno frame to an LSL outlet, and analyses nothing."""

import socket
import sys

import numpy as np
import pylsl


def main(port: int) -> None:
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("relay", "EMG", 16, 26 / 0.0135, "float32", f"relay-{port}"))
    frame = np.empty((26, 16), dtype=np.float32)
    space = frame.data.cast("B")
    with socket.create_connection(("127.0.0.1", port)) as commands:
        commands.recv(1024)
        commands.sendall(b"BACKWARDS COMPATIBILITY OFF\r\n\r\n")
        commands.recv(1024)
        with socket.create_connection(("127.0.0.1", port + 3)) as data:
            commands.sendall(b"START\r\n\r\n")
            filled = 0
            while size := data.recv_into(space[filled:]):
                filled = (filled + size) % len(space)
                if not filled:
                    outlet.push_chunk(frame)


if __name__ == "__main__":
    main(int(sys.argv[1]))
