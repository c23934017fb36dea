import re

import pytest

from dyadscan import cli


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_help_keeps_the_case_of_names(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        cli.parse([command, "--help"])
    text = capsys.readouterr().out
    assert cli.COMMANDS[command][1:] in text
    assert not re.search(r"\b(verilog|u-net|axi interfaces|udp port)\b", text)
