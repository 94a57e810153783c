import io
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fitter.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder with decay.csv, which holds y = 100 exp(-0.3 t) to three digits."""
    monkeypatch.chdir(tmp_path)
    Path("decay.csv").write_text("t,y\n0,100\n1,74.1\n2,54.9\n3,40.7\n4,30.1\n5,22.3\n6,16.5\n")
    Path("decay.txt").write_text("y' = -k*y\n")
    Path("fit.json").write_text(json.dumps({"model": "decay.txt", "data": "decay.csv", "seed": 1}))

    def command(line, *more, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([*line.split(), *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=status, out=out, err=err, json=json.loads(out) if out[:1] == "{" else None
        )

    return command
