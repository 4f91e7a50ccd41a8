"""What devices share, so that each of them is only its commands and its framing."""
