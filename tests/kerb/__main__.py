"""`python -m tests.kerb` plays many seeded days at a kerb. `--seed N` replays one, move by move."""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from tests.kerb.run import Run


def fault_of(seed, with_accounts=True):
    try:
        Run(seed).play(with_accounts=with_accounts)
    except Exception as error:
        return f"seed {seed}: {type(error).__name__}: {str(error)[:300]}"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="The first run's seed")
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if options.seed is not None:
        Run(options.seed, print).play()
        return
    began, seeds = time.monotonic(), range(options.first, options.first + options.runs)
    with ProcessPoolExecutor() as pool:
        faults = [fault for fault in pool.map(fault_of, seeds, chunksize=20) if fault]
    print(*faults[:20], sep="\n")
    print(f"{len(faults):,} of {len(seeds):,} runs failed, in {time.monotonic() - began:.0f} s")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
