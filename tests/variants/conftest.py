import sys
from pathlib import Path

import pytest

import hs_core as hs

sys.path.insert(0, str(Path(__file__).parent))  # for the shared modules here


@pytest.fixture
def exchanged(monkeypatch):
    """For each result that `auto` gets, whether its point differs from the one proposed."""
    moved, observe = [], hs.Auto.observe

    def counting(variant, run, observation, note):
        moved.append(observation.moved)
        return observe(variant, run, observation, note)

    monkeypatch.setattr(hs.Auto, "observe", counting)
    return moved
