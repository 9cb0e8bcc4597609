import random
from collections import Counter
from contextlib import suppress

import pytest

from stvopt.checker.reading import Damaged
from stvopt.checker.verdicts import KINDS, verdict
from tests.differential import kinds, tampering

pytestmark = pytest.mark.filterwarnings("ignore::stvopt.InputWarning")
DRAWN_FROM = {"safety": "safety", "lagrangian": "random", "routing": "routing"}


def certified(kind, count):
    """Instances with true certificates of one kind."""
    for seed in range(200):
        case = kinds.drawn(DRAWN_FROM.get(kind, "linear"), seed)
        if count and (certificate := tampering.certificate_for(case)) and certificate["kind"] == kind:
            yield case.network.document, certificate
            if not (count := count - 1):
                return
    pytest.fail(f"too few certificates of the kind {kind}")


@pytest.mark.parametrize("kind", KINDS)
def test_no_change_proves_a_bound_that_is_beaten(kind):
    rng, outcomes = random.Random(kind), Counter()
    for document, certificate in certified(kind, 4):
        assert tampering.outcome(rng, document, certificate) == "true"
        for _ in range(15):
            outcomes[tampering.outcome(rng, document, tampering.changed(rng, certificate))] += 1
        for _ in range(5):
            outcomes[tampering.outcome(rng, tampering.eased(rng, document), certificate)] += 1
        for _ in range(10):
            # A damaged instance may get a verdict or this error, and no other.
            with suppress(Damaged):
                verdict(tampering.changed(rng, document), certificate)
    assert {"damaged", "true"} <= outcomes.keys() <= {"damaged", "nothing", "true"}


def test_a_false_claim_would_be_noticed(monkeypatch):
    document, certificate = next(certified("makespan", 1))
    found = verdict(document, certificate)
    monkeypatch.setattr(tampering, "verdict", lambda *_: found | {"bound": found["bound"] + 1e-9})
    assert "is reached" in tampering.outcome(random.Random(0), document, certificate)
