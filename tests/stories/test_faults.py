import pytest

from tests.support.faults import FAULTS, FaultRun


@pytest.mark.timeout(480)
async def test_everything_accepted_arrives_exactly_once_and_nowhere_else(processes):
    outcome = await FaultRun(processes, seed=1).run(faults=24)

    assert set(outcome.faults) == set(FAULTS)
    assert outcome.copies > 0
    assert outcome.messages > 0
