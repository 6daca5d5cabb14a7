import pytest

from tests.support import in_process


@pytest.mark.parametrize("command", ["", "up", "parse", "review", "send quotes"])
def test_a_flag_is_not_shown_as_taking_a_value(command):
    shown = in_process(*command.split(), "--help").stdout
    assert "--help" in shown
    assert "bool" not in shown
