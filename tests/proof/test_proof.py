"""Whatever a book says, and in whatever order the facts arrive, the bills add up to what is owed.

`make proof` tells many more stories. A failure names its seed, and `PROOF_SEED` tells it again.
"""

import ast
import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from django.db import transaction
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from tests.proof.stories import Story

STORIES = int(os.environ.get("PROOF_STORIES", 6))
BATCHES = 2


def tell(story_seed):
    with TemporaryDirectory() as folder, transaction.atomic():
        story = Story(story_seed, Path(folder))
        try:
            story.tell()
        except Exception as error:
            error.add_note(f"PROOF_SEED={story_seed}")
            raise
        transaction.set_rollback(True)
    return story


@pytest.mark.parametrize("batch", range(BATCHES))
def test_every_bill_brings_the_ledger_to_the_naive_raters_total(db, batch):
    compared, tried, failures = Counter(), Counter(), {}

    # A story takes seconds, so shrinking one would take hours.
    @seed(f"{STORIES}/{batch}")
    @settings(max_examples=STORIES // BATCHES, phases=[Phase.generate], derandomize=False)
    @given(st.integers(min_value=0, max_value=2**32))
    def prove(story_seed):
        try:
            story = tell(int(os.environ.get("PROOF_SEED", story_seed)))
            compared.update(story.compared, stories=1)
            tried.update(story.tried)
        except AssertionError as error:  # A long run should name all that it finds.
            failures[story_seed] = error
            print(f"PROOF_SEED={story_seed}: {str(error).splitlines()[0]}", flush=True)

    prove()
    print(f"Totals compared, other than 0: {dict(compared)}")
    print(f"Stories that tried each construct: {dict(sorted(tried.items()))}")
    for error in failures.values():
        raise error
    assert compared["line"] > 0


def test_the_naive_rater_imports_nothing_of_the_product():
    sources = [path.read_text() for path in Path(__file__).parent.glob("naive*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {one.name for node in nodes if isinstance(node, ast.Import) for one in node.names}
    ours = {"wholesale", "pricing", "orders", "promotions", "billing"}
    assert "fractions" in names
    assert not ours & {name.partition(".")[0] for name in names}
