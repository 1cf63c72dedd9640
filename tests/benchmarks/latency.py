"""From the second rider's POST to the assignment, through `up`, beside three bare hops."""

import numpy as np

from tests.benchmarks.measure import show, verdict
from tests.support.api import write_terminal
from tests.support.one_pair import ROUNDS, take_turns, through_bare_hops, through_up
from tests.support.processes import scratch_processes

TARGET = 2


def main():
    with scratch_processes() as (folder, processes):
        up = processes.up([write_terminal(folder, "wuxi")]).wait_ready()
        ours, bare = take_turns(through_up(up), through_bare_hops(up.kafka))
    show(
        f"Milliseconds until a read_committed reader has it, over {ROUNDS} rounds",
        ["", "Median", "p99"],
        [
            (name, *(f"{x:.1f}" for x in np.percentile(times, [50, 99])))
            for name, times in (("POST to assignment", ours), ("Three bare hops", bare))
        ],
    )
    ratio = np.median(ours) / np.median(bare)
    print(verdict(f"The median is {ratio:.2f} times the hops'. At most {TARGET}", ratio <= TARGET))


if __name__ == "__main__":
    main()
