"""Signal faults, and what to check for each."""

QUALITY_ADVICE = {
    "flat": "The signal is flat. Check that the sensor is on, paired and on the skin.",
    "dropout": "Samples are missing. Bring the sensor nearer to the base station, and check its battery.",
    "clipping": "The signal hits the limit of its range. Lower the gain, and check the electrode's contact.",
    "hum": "There is mains hum. Check the skin contact and the reference, and move away from power cables.",
    "spikes": "There are movement spikes. Tape down the sensor and its cable, and keep them from knocks.",
    "noisy": "Contractions barely rise above the noise. Clean the skin, and move the sensor onto the muscle's belly.",
}
FLAT, DROPOUT, CLIPPING, HUM, SPIKES, NOISY = (1 << bit for bit in range(len(QUALITY_ADVICE)))
