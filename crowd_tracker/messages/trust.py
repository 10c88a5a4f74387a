"""Verdicts as ``crowd_tracker/Trust``, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make
from crowd_tracker.tracking.trust import TRUST_STATES, Trust


def trust_message(make: Make, trust: Trust) -> Any:
    """Return the message for a verdict."""
    state = TRUST_STATES.index(trust.state)
    return make("crowd_tracker/msg/Trust", state=state, reason=trust.reason, cure=trust.cure)


def trust_columns(verdicts: Sequence[Trust]) -> dict[str, np.ndarray]:
    """Return the columns of ``records`` for a field named ``trust``."""
    return {
        "trust.state": np.array([TRUST_STATES.index(one.state) for one in verdicts], np.uint8),
        "trust.reason": np.array([one.reason for one in verdicts], object),
        "trust.cure": np.array([one.cure for one in verdicts], object),
    }


def trust_from_message(message: Any) -> Trust:
    """Return the verdict in a message. A state that is not known is not good."""
    state = TRUST_STATES[message.state if message.state < len(TRUST_STATES) else 1]
    return Trust(state, message.reason, message.cure)
