"""What commands do with the files that are there: read errors, other kinds, and wildcards."""

import errno
import io
import itertools
import os
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import fastlca as fl
from fastlca.cli import main
from tests.batch.stopping import interrupt
from tests.study.cases import BARE, DEMANDS, heating

DRAW = ["montecarlo", "heat.h5", "-d", "chips", "--seed", "1", "-n"]


@pytest.fixture(autouse=True)
def here(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    files = (file for file in Path().rglob("*") if file.is_file() and file.suffix != ".lock")
    return {file: file.read_bytes() for file in files}


def fail_read(patch, name, number=0):
    """Let one read of the file with this name fail. The list tells whether it came to that."""
    calls, failed, real = itertools.count(), [], Path.open

    def count():
        if next(calls) == number:
            failed.append(number)
            raise OSError(errno.EIO, os.strerror(errno.EIO))

    class Flaky(io.FileIO):
        def read(self, *arguments):
            count()
            return super().read(*arguments)

        def readinto(self, buffer):
            count()
            return super().readinto(buffer)

    def opened(path, *arguments, **options):
        return Flaky(path) if path.name == name else real(path, *arguments, **options)

    patch.setattr(Path, "open", opened)
    return failed


def stopped_run():
    options = {"output": "mc.h5", "checkpoint_every": 0, "after": 30_000}
    interrupt(fl.run_monte_carlo, "heat.h5", [{"chips": 1}], 200_000, 1, **options)
    return [*DRAW, "200000", "-o", "mc.h5"]


def test_whichever_read_of_a_checkpoint_fails_nothing_is_deleted(monkeypatch, capsys):
    words, before = stopped_run(), contents()
    for number in itertools.count():
        with monkeypatch.context() as patch:
            failed = fail_read(patch, "0000000000.h5", number)
            code = main(words)
        if not failed:
            break
        assert code == 75 and contents() == before
    assert number > 5 and code == 0
    assert "damaged" not in capsys.readouterr().err


def test_checkpoints_that_cannot_be_listed_are_not_done_again(monkeypatch):
    words, before, real = stopped_run(), contents(), os.listdir

    def stale(path):
        if str(path).endswith(".checkpoints"):
            raise OSError(errno.ESTALE, "Stale file handle")
        return real(path)

    monkeypatch.setattr(os, "listdir", stale)
    assert main(words) == 75 and contents() == before


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("info heat.h5", "heat.h5"),
        ("import t.csv -o new.h5", "t.csv"),
        ("import t.csv -o heat.h5", "heat.h5"),
        ("merge 0.h5", "0.h5"),
        (" ".join(DRAW) + " 16 --shard 0/1 -o 0.h5", "0.h5"),
        ("run study.toml", "study.toml"),
        ("run study.toml", "provenance.json"),
        ("run study.toml", "results.h5"),
    ],
)
def test_a_passing_read_error_asks_for_another_run(words, name, write, monkeypatch):
    fl.run_study(write(DEMANDS + BARE))
    assert main(["template", "t.csv"]) == main([*DRAW, "16", "--shard", "0/1", "-o", "0.h5"]) == 0
    results = {file: data for file, data in contents().items() if file.suffix == ".h5"}
    with monkeypatch.context() as patch:
        fail_read(patch, name)
        assert main(words.split()) == 75
    assert results.items() <= contents().items()
    assert main(words.split()) == 0


def archive(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("processes/1.json", "{}")


OTHERS = {
    "results": lambda path: fl.save_results(pd.DataFrame({"a": [1.0]}), path),
    "archive": archive,
    "page": lambda path: path.write_text("<!DOCTYPE html><p>mine"),
}


@pytest.mark.parametrize(
    "words",
    [
        "import t.csv -o out.h5",
        "check heat.h5 --set-aside -o out.h5",
        "export heat.h5 -o out.csv",
        "export heat.h5 -o out.xlsx",
        "export heat.h5 -o out.zip",
        "export heat.h5 --format matrix-market -o out.zip",
        "plot spy heat.h5 -o out.svg",
        "plot spy heat.h5 -o out.png",
    ],
)
def test_a_command_replaces_only_a_file_of_its_own_kind(words, capsys):
    out = Path(words.split()[-1])
    assert main(["template", "t.csv"]) == 0
    for make in OTHERS.values():
        make(out)
        before = out.read_bytes()
        assert main(words.split()) == 1
        assert "is not overwritten" in capsys.readouterr().err and out.read_bytes() == before
    out.write_bytes(b"")
    assert main(words.split()) == main(words.split()) == 0


def test_a_study_spares_a_page_that_is_not_its_report(write):
    folder = fl.run_study(write(DEMANDS + BARE)).folder
    OTHERS["page"](folder / "report.html")
    fl.run_study(write(DEMANDS + BARE + "[variance]"))
    with pytest.raises(fl.FastLCAError, match="not a study's report"):
        fl.run_study(write(DEMANDS + "[variance]"))
    assert (folder / "report.html").read_text().endswith("mine")


def test_wildcards_need_no_shell(capsys):
    os.mkdir("run [1]")
    for number in range(2):
        assert main([*DRAW, "32", "--shard", f"{number}/2", "-o", f"run [1]/{number}.h5"]) == 0
    assert main(["merge", "run [[]1]/*.h5"]) == 1
    assert "run [[]1]" in capsys.readouterr().err
    assert main(["merge", "run [1]/*.h5", "-o", "all.h5"]) == 0
    whole = fl.monte_carlo(fl.System(heating()), [{"chips": 1}], 32, 1)
    assert (fl.load_results("all.h5").samples == whole.samples).all()
    assert main(["template", "t1.csv"]) == main(["import", "t?.csv", "-o", "t.h5"]) == 0
