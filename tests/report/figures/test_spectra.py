import numpy as np
import pytest
from PIL import Image

import emg_stream

X = np.sin(2 * np.pi * np.arange(1000)[:, None] / 1000 * [100, 200])


def test_a_spectrum_is_drawn_with_a_line_per_channel_and_its_unit(tmp_path):
    (axes,) = emg_stream.plot_spectrum(
        emg_stream.amplitude_spectrum(X, 1000), tmp_path / "a.png", unit="V"
    ).axes
    assert [line.get_xdata()[line.get_ydata().argmax()] for line in axes.lines] == [100, 200]
    assert axes.get_ylabel() == "Amplitude (V)"
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.width > 1000


def test_a_spectrogram_is_drawn_at_the_right_frequency():
    for axes, tone in zip(
        emg_stream.plot_spectrum(emg_stream.spectrogram(X, 1000)).axes, (100, 200), strict=True
    ):
        image, (_, _, low, high) = axes.images[0].get_array(), axes.images[0].get_extent()
        assert low + (image[:, 0].argmax() + 0.5) / len(image) * (high - low) == pytest.approx(tone, abs=2)


def test_bad_input_is_named(tmp_path):
    with pytest.raises(emg_stream.InputError, match="welch"):
        emg_stream.plot_spectrum(X)
    with pytest.raises(emg_stream.InputError, match="Cannot save"):
        emg_stream.plot_spectrum(emg_stream.welch(X, 1000), tmp_path / "absent" / "a.png")
