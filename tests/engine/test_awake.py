import threading
from contextlib import contextmanager

import pytest
import wakepy

from tests.engine.scripted import Scripted, curls, run


@pytest.mark.parametrize(("headless", "mode"), [(True, "running"), (False, "presenting")])
def test_a_live_run_keeps_the_computer_awake_until_it_ends_and_a_replay_does_not(monkeypatch, headless, mode):
    entered, left, during = threading.Event(), threading.Event(), []

    @contextmanager
    def keep(on_fail):
        entered.set()
        yield
        left.set()

    monkeypatch.setattr(wakepy.keep, mode, keep)
    run("demo", duration=1, headless=headless)
    assert not entered.is_set()
    run(Scripted([curls(1), lambda _: during.extend([entered.wait(30), left.is_set()])]), headless=headless)
    assert during == [True, False]
    assert left.wait(30)


@pytest.mark.parametrize("hangs", [False, True])
def test_a_system_that_refuses_or_hangs_does_not_touch_the_run(monkeypatch, hangs):
    over = threading.Event()

    def keep(on_fail):
        over.wait(300 * hangs)
        raise RuntimeError("no session bus")

    monkeypatch.setattr(wakepy.keep, "running", keep)
    records = run(Scripted([curls(1)]), headless=True)
    over.set()
    assert records[-1] == {"type": "end", "samples": 1000, "lost_samples": 0}
