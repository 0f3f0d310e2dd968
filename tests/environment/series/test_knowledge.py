import numpy as np
import pytest

from gridfolk.environment.series.clock import Clock, TimeSettings
from gridfolk.environment.series.knowledge import History
from gridfolk.environment.series.series import Series


@pytest.mark.parametrize(
    ("published", "minute", "known_until"),
    [
        ("measured", 610, "03-28 10:10"),
        ("live", 610, "03-28 10:30"),
        ("live", 630, "03-28 11:00"),
        ("16:00", 950, "03-29 00:00"),
        ("16:00", 960, "03-30 00:00"),
        # The clocks go forward on the 29th, so 16:00 comes after 39 hours, not 40.
        ("16:00", 39 * 60 - 10, "03-30 00:00"),
        ("16:00", 39 * 60, "03-31 00:00"),
        ("always", 0, "04-02 01:00"),
    ],
)
def test_a_view_ends_where_publication_does(published, minute, known_until):
    clock = Clock(TimeSettings(start="2026-03-28", days=4, step="10min", timezone="Europe/London"))
    history = History(Series(clock.start_s, 1800, np.ones((240, 1)), ("p",)), published, clock)
    for step in range(minute // 10 + 1):
        clock.move_to(step)
        end_s = history.end_s

    assert f"{clock.local(end_s):%m-%d %H:%M}" == known_until
    with pytest.raises(LookupError):
        history.mean_over(np.array([clock.start_s, end_s + 1]))
