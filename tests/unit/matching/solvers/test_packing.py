import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

from taxishare.matching.solvers.candidates import allowed_rides, padded
from taxishare.matching.solvers.compiled import compiled
from taxishare.matching.solvers.packing import best_disjoint
from tests.support.pools import city_pool, varied_pool
from tests.support.riders import CITY
from tests.support.terminals import ROOT


def chosen(groups, weights, settings=CITY):
    return best_disjoint(padded(groups, 4), np.array(weights, dtype=float), settings).tolist()


def as_sets(rides):
    return [frozenset(order) for order in rides.pick(np.arange(len(rides)))]


@pytest.mark.parametrize("containing", [None, [4], [0, 7], []])
def test_every_allowed_ride_of_a_small_pool_is_listed_once(containing):
    pool = varied_pool(10, 2, 4)
    allowed = {
        frozenset(group)
        for size in (2, 3, 4)
        for group in combinations(range(10), size)
        if (containing is None or set(group) & set(containing))
        and not np.isnan(pool.best(np.array([group]))[0][0])
    }
    listed = as_sets(allowed_rides(pool, containing))
    assert len(listed) == len(allowed)
    assert set(listed) == allowed


def test_a_rider_in_a_crowd_is_tried_with_a_bounded_number_of_groups():
    listed = as_sets(allowed_rides(city_pool(300, 0, max_riders=4), [5]))
    assert all(5 in group for group in listed)
    assert {len(group) for group in listed} == {2, 3, 4}
    assert len(listed) < 11_000


@pytest.mark.parametrize("solver", ["rustworkx", "networkx"])
@pytest.mark.parametrize("middle", [(1, 2), (1, 2, 4)])
def test_one_unit_decides_between_huge_weights(solver, middle):
    groups, settings = [(0, 1), middle, (2, 3)], CITY.replace(matching={"solver": solver})
    assert chosen(groups, [2**51, 2**52 + 1, 2**51], settings) == [1]
    assert chosen(groups, [2**51, 2**52 - 1, 2**51], settings) == [0, 2]


@pytest.mark.parametrize(("size", "rides"), [(2, 4), (3, 4), (4, 12)])
def test_a_ride_of_no_weight_is_taken_and_one_of_less_is_not(size, rides):
    groups = [tuple(range(n * size, (n + 1) * size)) for n in range(rides)]
    assert chosen(groups, [-1, np.nan] + [0] * (rides - 2)) == list(range(2, rides))


def test_the_heavier_of_two_rows_for_one_pair_is_taken():
    assert chosen([(900, 7), (7, 900), (900, 7)], [1, 3, 2]) == [1]


def test_packing_many_riders_seats_nobody_twice_and_finds_a_hidden_best_plan():
    random = np.random.default_rng(0)
    hidden = random.permutation(48).reshape(12, 4).tolist()
    decoys = [random.choice(48, 4, replace=False).tolist() for _ in range(300)]
    weights = [100] * 12 + random.uniform(60, 101, 300).tolist()
    assert chosen([tuple(group) for group in hidden + decoys], weights) == list(range(12))


def test_code_is_compiled_even_where_it_cannot_be_kept():
    # A function with no file has no folder for its cache, like one in a read-only install.
    assert compiled(eval("lambda number: number + 1"))(2) == 3


def in_a_new_process(code):
    head = """
import sys
from taxishare.matching.solvers.batch import solve
from tests.support.pools import city_pool
"""
    subprocess.run([sys.executable, "-c", head + code], check=True, cwd=ROOT)


def test_pairs_need_no_heavy_library():
    in_a_new_process("""
solve(city_pool(510, 0))
assert not {"numba", "highspy", "networkx"} & set(sys.modules)
""")


def test_the_search_among_many_riders_does_not_wait_for_numba():
    in_a_new_process("""
from taxishare.matching.solvers.groups import search
assert search(city_pool(30, 0, max_riders=4), None, [])
assert "numba" not in sys.modules
""")


def test_nothing_is_left_to_import_or_compile_after_warming_up():
    in_a_new_process("""
pools = [city_pool(size, 0, max_riders=4) for size in (5, 18, 30)]
from taxishare.matching.policies import registry
from taxishare.simulation.city import arrivals
from taxishare.simulation.simulate import simulate
from taxishare.wiring import Rules
ahead = pools[0].settings.replace(matching={"policy": "lookahead"})
registry.warm_up(ahead)
from numba.core.registry import CPUDispatcher
def loaded():
    ours = [vars(module) for name, module in sys.modules.items() if name.startswith("taxishare")]
    loops = {x for names in ours for x in names.values() if isinstance(x, CPUDispatcher)}
    return {*sys.modules, *((loop, form) for loop in loops for form in loop.signatures)}
before = loaded()
assert all(solve(pool) for pool in pools)
assert simulate(arrivals(ahead, per_hour=300, seed=0, hours=0.3), Rules(ahead)).summary.shared
assert before == loaded(), loaded() - before
""")
