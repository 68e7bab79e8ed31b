import pytest

from tests.billing.receivables.story import Story
from wholesale.values.questions import hearing_questions


@pytest.fixture
def story(glen, monkeypatch):
    return Story(glen, monkeypatch)


@pytest.fixture
def doubts():
    """What actions have questioned so far."""
    heard = []
    with hearing_questions(lambda doubt: heard.append(str(doubt))):
        yield heard
