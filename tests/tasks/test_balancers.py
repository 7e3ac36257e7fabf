import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nellie.tasks.balancers import BALANCERS, block_costs

COSTS = st.lists(st.integers(0, 1000), max_size=30)


@pytest.mark.parametrize(
    ("name", "loads"), [("naive", [4, 15]), ("greedy", [8, 11]), ("pair-based", [9, 10]), ("dpso", [9, 10])]
)
def test_the_thesis_example(name, loads):
    costs = [7, 1, 8, 3]
    assert sorted(block_costs(costs, BALANCERS[name](costs, 2))) == loads


@settings(derandomize=True, max_examples=40, deadline=None)
@given(COSTS, st.integers(1, 6))
def test_every_task_is_in_one_block_and_the_swarms_never_do_worse_than_their_start(costs, count):
    gaps = {}
    for name, balancer in BALANCERS.items():
        blocks = balancer(costs, count)
        assert len(blocks) == count
        assert sorted(task for block in blocks for task in block) == list(range(len(costs)))
        gaps[name] = max(block_costs(costs, blocks)) - min(block_costs(costs, blocks))
    assert max(gaps["pso"], gaps["dpso"]) <= gaps["naive"]
