"""`wfdr adjust` never overwrites its input, and writes whole files or none."""

import errno
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from tests.tables.samples import text
from wfdrlib.cli import _adjust, main
from wfdrlib.tables import Analysis, analyse, read_table

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, signals and devices")
COMMAND = [sys.executable, "-m", "wfdrlib", "adjust", "in.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    Path("in.csv").write_text(text())


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@posix
@pytest.mark.parametrize("flag", ["-o", "--report"])
@pytest.mark.parametrize("name", ["in.csv", "sub/../in.csv", "soft.csv", "hard.csv"])
def test_no_name_of_the_input_is_written_to(capsys, flag, name):
    Path("sub").mkdir()
    Path("soft.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    before = files()
    assert main(["adjust", "in.csv", flag, name]) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert files() == before


@pytest.mark.parametrize(
    ("stream", "mode", "flags"), [("stdin", "r", "- -o in.csv"), ("stdout", "a", "in.csv")]
)
def test_nor_is_an_input_that_the_shell_opened(monkeypatch, stream, mode, flags):
    with Path("in.csv").open(mode) as file:
        monkeypatch.setattr(sys, stream, file)
        assert main(["adjust", *flags.split()]) == 2
    assert Path("in.csv").read_text() == text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o same --report same", "the report would overwrite the output"),
        ("--report -", "the report would overwrite the output"),
        ("-o absent/out.csv", "there is no folder"),
        ("-o out.csv --report absent/page.html", "there is no folder"),
        ("-o in.csv/out.csv", "there is no folder"),
        ("-o .", "is a folder"),
        ("--method bh --lam 0.5", "bh cannot use --lam"),
        ("-o out.xls", "end its name in"),
    ],
)
def test_a_bad_destination_is_refused_before_the_table_is_read(monkeypatch, capsys, flags, cause):
    monkeypatch.delattr(_adjust, "read_table")
    assert main(["adjust", "in.csv", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert list(files()) == ["in.csv"]


@pytest.mark.parametrize("flags", ["", "-o out.csv --report page.html"])
def test_a_doubt_leaves_no_output(capsys, flags):
    Path("in.csv").write_text(text(pvalues=[f"0.04{i}" for i in range(8)]))
    Path("out.csv").write_text("an earlier result")
    before = files()
    assert main(["adjust", "in.csv", *flags.split()]) == 3
    printed = capsys.readouterr()
    assert (printed.out, files()) == ("", before)
    assert "looks filtered" in printed.err


def test_and_a_note_does_not():
    Path("in.csv").write_text(text() + "g9,1,<0.0001\n")
    assert main(["adjust", "in.csv", "-o", "out.csv"]) == 0


def test_the_report_needs_no_backend(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "neither_installed_nor_known")
    subprocess.run([*COMMAND, "--report", "page.html"], check=True, capture_output=True)
    assert "data:image/svg" in Path("page.html").read_text(encoding="utf-8")


def test_a_folder_without_write_permission_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(os, "access", lambda *_: False)  # real permissions do not bind root
    assert main(["adjust", "in.csv", "-o", "out.csv"]) == 2
    assert "cannot write out.csv: permission denied" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (OSError(errno.ENOSPC, "No space left"), 2, "cannot write out.csv: No space left"),
        (MemoryError(), 2, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_halfway_leaves_the_folder_as_it_was(monkeypatch, capsys, error, status, said):
    def write_half(analysis, stream, **options):
        stream.write(b"gene,")
        raise error

    monkeypatch.setattr(Analysis, "write_to", write_half)
    monkeypatch.setattr("wfdrlib.tables.report.figures", lambda analysis: "")
    Path("out.csv").write_text("an earlier result")
    before = files()
    assert main(["adjust", "in.csv", "-o", "out.csv", "--report", "page.html"]) == status
    assert said in capsys.readouterr().err
    assert files() == before


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGHUP", 129)])
def test_so_does_termination(monkeypatch, request, name, status):
    def terminate(*_, **__):
        assert signal.getsignal(stop) is not signal.SIG_DFL  # or pytest itself would end
        signal.raise_signal(stop)

    stop = getattr(signal, name)
    request.addfinalizer(partial(signal.signal, stop, signal.signal(stop, signal.SIG_DFL)))
    monkeypatch.setattr(Analysis, "write_to", terminate)
    assert main(["adjust", "in.csv", "-o", "out.csv"]) == status
    assert list(files()) == ["in.csv"]
    assert signal.getsignal(stop) is signal.SIG_DFL


def test_files_are_told_apart_on_a_drive_that_gives_all_the_inode_0(monkeypatch):
    def without_inode(path, **options):
        mode, _, *rest = status(path, **options)
        return os.stat_result((mode, 0, *rest))

    status = Path.stat
    Path("out.csv").touch()
    monkeypatch.setattr(Path, "stat", without_inode)
    assert main(["adjust", "in.csv", "-o", "out.csv"]) == 0
    assert main(["adjust", "in.csv", "-o", "./in.csv"]) == 2


def from_python(name):
    analyse(read_table("in.csv")).write(name)


def from_the_command(name):
    assert main(["adjust", "in.csv", "-o", name]) == 0


def test_writing_from_python_names_a_missing_folder():
    with pytest.raises(FileNotFoundError, match=r"absent/out\.csv: there is no folder"):
        from_python("absent/out.csv")


@posix
@pytest.mark.parametrize("write", [from_python, from_the_command])
def test_a_replaced_output_keeps_its_link_and_its_permissions(monkeypatch, write):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    Path("private.csv").touch(0o600)
    Path("link.csv").symlink_to("private.csv")
    write("~/link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("private.csv").stat().st_mode & 0o777 == 0o600
    assert "wfdr_rejected" in Path("private.csv").read_text()


@posix
def test_a_named_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert main(["adjust", "in.csv", "-o", "pipe"]) == 0
        assert len(reader.readlines()) == 9
    assert Path("pipe").is_fifo()


@posix
def test_closed_standard_streams_do_no_harm():
    closing = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh"]
    subprocess.run([*closing, *COMMAND, "-o", "out.csv"], check=True)
    assert len(Path("out.csv").read_text().splitlines()) == 9


@posix
def test_a_reader_that_leaves_early_ends_the_command_quietly():
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_behind_standard_output_gives_one_line():
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(COMMAND, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "cannot write standard output" in done.stderr


def test_no_new_report_stands_beside_a_table_that_could_not_be_replaced(monkeypatch, capsys):
    def replace_unless_held(path, target):  # as on Windows, while Excel has the file open
        if Path(target).name == "out.csv":
            raise PermissionError(errno.EACCES, "Permission denied", target)
        replace(path, target)

    replace = os.replace
    Path("out.csv").write_text("an earlier result")
    before = files()
    monkeypatch.setattr(os, "replace", replace_unless_held)
    assert main(["adjust", "in.csv", "-o", "out.csv", "--report", "page.html"]) == 2
    assert "out.csv" in capsys.readouterr().err
    assert files() == before


@posix
def test_a_new_output_has_the_usual_permissions():
    from_the_command("out.csv")
    assert Path("out.csv").stat().st_mode == Path("in.csv").stat().st_mode
