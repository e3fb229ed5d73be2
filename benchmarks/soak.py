"""The long form of the fault test: `make soak ARGS="--faults 500 --seed 7"`."""

import argparse

from benchmarks.harness import run
from tests.support.faults import FaultRun


async def soak(federation):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    # Anything lost, repeated or misdelivered fails an assertion inside the run.
    outcome = await FaultRun(federation, options.seed).run(options.faults)

    faults = ", ".join(f"{count} {fault}" for fault, count in sorted(outcome.faults.items()))
    print(f"Seed {options.seed}, {outcome.faults.total()} faults: {faults}")
    print(f"{outcome.replies_lost} replies were in fact lost")
    print(f"{outcome.products} products in {outcome.versions} versions")
    print(f"{outcome.withdrawals} of them were withdrawn")
    print(f"{outcome.copies} copies and {outcome.messages} messages, each in place exactly once")
    print(f"Settled {outcome.settled_after_s:.0f} s after the last fault ended")
    return outcome.copies > 0 and outcome.messages > 0


if __name__ == "__main__":
    run(soak)
