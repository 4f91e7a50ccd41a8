"""The customary indices against their baseline, which is the mean of a work's first blocks."""

import numpy as np

from emg_stream.analysis.constants import FEWEST_BLOCKS
from emg_stream.analysis.fatigue.blocks import Blocks
from emg_stream.analysis.lanes.ticks import Records
from emg_stream.dsp.simd import lean_kernel
from emg_stream.model.stream import Floats

INDICES = ("mdf", "mnf", "rms", "di", "wire51")


class Baselines:
    """`values` and `ratios` are `INDICES` × channels, and NaN until a channel's work has its baseline."""

    def __init__(self, channels: int, bins: int) -> None:
        self._logs = np.zeros((channels, 2, 3, len(INDICES)))
        self._spectra = np.zeros((channels, 2, bins))
        self.values, self.ratios = np.full((2, len(INDICES), channels), np.nan)
        self.spectrum = np.full((channels, bins), np.nan)
        """Channels × bins. Consumers hold on to it, so it is replaced and never changed."""

    def update(self, blocks: Blocks, judged: Records) -> None:
        if _follow(blocks.rows, blocks.spectra, judged, self._logs, self._spectra, self.values, self.ratios):
            self.spectrum = self.spectrum.copy()
            _show(blocks.rows, judged, self._spectra, self.values, self.spectrum)

    def restart(self, channel: int) -> None:
        self.spectrum = self.spectrum.copy()
        self.values[:, channel] = self.ratios[:, channel] = self.spectrum[channel] = np.nan


@lean_kernel
def _follow(
    blocks: Records,
    spectra: Floats,
    judged: Records,
    logs: Floats,
    pooled: Floats,
    values: Floats,
    ratios: Floats,
) -> bool:
    """Return whether any baseline has come, gone or changed."""
    changed = False
    for place in range(len(blocks)):
        block, count = blocks[place], judged[place].blocks
        if not judged[place].work:
            continue
        channel, slot = block.channel, judged[place].slot
        base, recent, number = logs[channel, slot, 0], logs[channel, slot, 1], logs[channel, slot, 2]
        # The first block of a changed work was set aside when it came, so this stage begins with the second.
        seen = 1 if number[0] != judged[place].work else number[1] + 1
        number[0], number[1], before = judged[place].work, seen, values[0, channel]
        for which, value in enumerate((block.mdf, block.mnf, block.rms, block.di, block.wire51)):
            fresh = seen == 1 or np.isnan(base[which])
            if fresh:
                base[which] = recent[which] = np.log(value)
            elif value > 0:
                base[which] += (np.log(value) - base[which]) / seen * (count <= FEWEST_BLOCKS)
                recent[which] += (np.log(value) - recent[which]) / 2
            known = 1.0 if count >= FEWEST_BLOCKS else np.nan
            values[which, channel] = np.exp(base[which]) * known
            ratios[which, channel] = np.exp(recent[which] - base[which]) * known
        if count <= FEWEST_BLOCKS:
            for k in range(spectra.shape[1]):
                pooled[channel, slot, k] += (spectra[place, k] - pooled[channel, slot, k]) / seen
        changed |= values[0, channel] != before and not (np.isnan(before) and count < FEWEST_BLOCKS)
    return changed


@lean_kernel
def _show(blocks: Records, judged: Records, pooled: Floats, values: Floats, spectrum: Floats) -> None:
    for place in range(len(blocks)):
        channel, slot = blocks[place].channel, judged[place].slot
        for k in range(spectrum.shape[1] if judged[place].work else 0):
            spectrum[channel, k] = pooled[channel, slot, k] if np.isfinite(values[0, channel]) else np.nan
