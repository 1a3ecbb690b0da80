"""Running the command in this process, for the tests of it and of its outputs."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from ballcover.cli import main

TEXAS = Path(__file__).resolve().parents[1] / "examples" / "texas.csv"
# Two groups on a line. With k = 2 the best centres are b and e, with radii 1 and 2.
LINE = "name,x,y,price\na,0,0,9\nb,1,0,9\nc,2,0,9\nd,100,0,9\ne,102,0,9\nf,104,0,0.5\n"


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Command:
    """Runs a command line in a scratch folder that holds line.csv and texas.csv."""

    def __init__(self, tmp_path, monkeypatch, capsys):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("BALLCOVER_DEBUG", "")
        shutil.copy(TEXAS, tmp_path)
        Path("line.csv").write_text(LINE)
        self._capsys = capsys

    def __call__(self, line, *more, status=0):
        self._capsys.readouterr()
        ran = Ran(main([*line.split(), *more]), *self._capsys.readouterr())
        assert ran.status == status, ran.err
        return ran

    def refused(self, line, *more):
        ran = self(line, *more, status=2)
        assert not ran.out
        return ran.err
