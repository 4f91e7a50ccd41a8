import pytest

from emg_stream.dashboard.wording import shortened


@pytest.mark.parametrize(
    ("name", "side"),
    [
        ("vastus medialis obliquus R", " R"),
        ("Left vastus medialis obliquus", " Left"),
        ("gastrocnemius (right) medial head, distal", " (right)"),
        ("erector_spinae_L_longissimus_thoracis", " L"),
        ("股内侧肌斜头左侧远端第二个电极的信号通道", " 左"),
    ],
)
def test_a_shortened_name_keeps_its_side(name, side):
    short = shortened(name, lambda text: len(text) <= 16)
    assert short.endswith(side)
    assert 13 <= len(short) <= 16
    assert shortened(name, lambda text: True) == name
