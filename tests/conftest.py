import json
from dataclasses import dataclass

import pytest

from spatialalign_cli.commands.main import run


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and check its exit code. Text is split on spaces; the rest is not."""
    monkeypatch.chdir(tmp_path)

    def invoke(*parts, code=0):
        words = []
        for part in parts:
            words += part.split() if isinstance(part, str) else part if isinstance(part, list) else [part]
        capsys.readouterr()
        result = Result(run([str(word) for word in words]), *capsys.readouterr())
        assert result.code == code, result.out + result.err
        return result

    return invoke
