import numpy as np
import pytest

from gridfolk.agents.hvac.occupants import Occupants, tally
from gridfolk.agents.hvac.router_settings import RouterSettings
from gridfolk.environment.series.clock import Clock, TimeSettings

NAMES = [f"room{number}" for number in range(500)]


def poll(start, names=NAMES, seed=1, step=0):
    clock = Clock(TimeSettings(start=start, hours=2, step="10min", timezone="Australia/Sydney"))
    clock.move_to(step)
    return Occupants(RouterSettings(kind="router"), names, seed, clock).poll()


@pytest.mark.parametrize(
    ("ballots", "present", "vote"),
    [
        ([3, 0, 0, 2, 2], 10, -2),  # the mode, though the sum is 0
        ([0, 0, 1, 0, 4], 10, 0),  # half is not more than half
        ([0, 0, 2, 0, 4], 10, 2),
        ([0, 3, 0, 3, 0], 6, 0),
        ([3, 3, 0, 0, 0], 6, -1),
        ([0, 0, 0, 0, 0], 0, 0),
    ],
)
def test_the_commonest_vote_wins_if_enough_reply(ballots, present, vote):
    assert tally(np.array([ballots]), np.array([present]), 0.5).vote.tolist() == [vote]


@pytest.mark.parametrize(
    ("start", "present", "votes"),
    [  # Table 1 and eq. 3, on a Monday and then a Saturday
        ("2026-01-05 08:00", (0, 0), (0, 0)),
        ("2026-01-05 09:00", (10, 40), (-1, 2)),
        ("2026-01-05 12:00", (5, 20), (-1, 1)),
        ("2026-01-05 13:00", (15, 70), (-2, 2)),
        ("2026-01-05 16:00", (3, 12), (-2, 0)),
        ("2026-01-05 18:00", (7, 30), (-1, 1)),
        ("2026-01-05 19:00", (0, 0), (0, 0)),
        ("2026-01-10 13:00", (0, 0), (0, 0)),
    ],
)
def test_occupants_follow_the_papers_timetable_in_local_time(start, present, votes):
    got = poll(start)

    assert (got.present.min(), got.present.max()) == present
    assert (got.vote.min(), got.vote.max()) == votes
    assert (got.replies <= got.present).all()


def test_draws_depend_on_seed_name_and_time_alone():
    start = "2026-01-05 13:00"
    everyone, later = poll(start), poll(start, step=1)

    assert np.array_equal(np.array(poll(start, NAMES[7:20])), np.array(everyone)[:, 7:20])
    assert not np.array_equal(poll(start, seed=2).vote, everyone.vote)
    assert np.array_equal(later.present, everyone.present)
    assert not np.array_equal(later.vote, everyone.vote)
