"""The state machines of test_dialect_matrix.py, and their model."""

import pytest

pytest.register_assert_rewrite(*(f"{__name__}.{name}" for name in ("turns", "twins", "watched")))
