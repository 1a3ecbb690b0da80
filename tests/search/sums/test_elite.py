"""The few good covers from which coolings start."""

import numpy as np

from ballcover.model.balls import Balls
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.large.elite import SIZE, Elite

LINE = np.c_[np.arange(1000.0), np.zeros(1000)]


def cover(cost, large_at, small_at=990):
    return Cover(cost, Balls(np.array([large_at, small_at]), np.array([50.0, 3.0])))


def test_of_covers_with_the_same_large_balls_only_the_cheapest_stays():
    elite = Elite(LINE, 1.0)
    for each in (cover(5, 100), cover(4, 102, small_at=0), cover(6, 99), cover(7, 400)):
        elite.add(each)
    assert [member.cost for member in elite.members] == [4, 7]


def test_the_dearest_makes_room():
    elite = Elite(LINE, 1.0)
    for cost in (3, 9, 1, 7, 5, 8, 2):
        elite.add(cover(cost, 100 * cost))
    assert [member.cost for member in elite.members] == [1, 2, 3, 5, 7][:SIZE]


def test_a_part_lacks_one_stretch_of_neighbours():
    elite, rng = Elite(LINE, 1.0), np.random.default_rng(0)
    elite.add(Cover(1.0, Balls(np.arange(0, 1000, 10), np.full(100, 5.0))))
    for _ in range(20):
        lacking = np.setdiff1d(np.arange(0, 1000, 10), elite.part(rng).sites)
        assert 10 < len(lacking) < 65
        assert (np.diff(lacking) == 10).all()
