"""OT Bioelettronica's amplifiers, which send bare rows of 16-bit counts over TCP."""
