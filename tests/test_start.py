"""start.py, with real virtual environments and a stand-in for pip, so that no network is needed."""

import importlib.util
import shutil
import subprocess
import sys
import threading
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


class Checkout:
    """A folder with its own copy of start.py. `installs` lists what pip was asked for."""

    def __init__(self, folder):
        spec = importlib.util.spec_from_file_location("start", folder / "start.py")
        self.start = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self.start)
        self.start.run_locked = self.run
        self.folder, self.installs, self.pip_ends_with = folder, [], 0

    def run(self, command, lock):
        if command[1:3] == ["-m", "venv"]:
            venv.create(command[3], symlinks=sys.platform != "win32")
            return 0
        self.installs.append(command[-1])
        if self.pip_ends_with is KeyboardInterrupt:
            (self.packages / "half_a_package.py").touch()
            raise KeyboardInterrupt
        if self.pip_ends_with == 0:
            for name in ("epikit", "ipykernel", "jupyterlab", "numba"):
                (self.packages / f"{name}.py").touch()
        return self.pip_ends_with

    @property
    def packages(self):
        return next(self.start.VENV.rglob("site-packages"))

    def edit_project(self):
        (self.folder / "pyproject.toml").write_text("# changed")


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my kit é"
    folder.mkdir()
    for name in ("start.py", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    return Checkout(folder)


def test_installs_once_and_adds_each_extra_when_asked(checkout):
    for extra in ("", "", "test", "test", "", "site", "test", "site"):
        checkout.start.set_up(extra)
    assert checkout.installs == [".", ".[test]", ".[site]"]


def test_a_record_from_before_the_website_is_read(checkout):
    start = checkout.start
    start.set_up("test")
    start.write_record({key: kept for key, kept in start.read_record().items() if key != "site"})
    assert not start.set_up("test") and start.set_up("site")


@pytest.mark.parametrize("flags", [[], ["-n", "0"], ["-n3"], ["-p", "no:xdist"], ["--pdb"]])
def test_tests_are_shared_out_by_file_and_the_users_flags_come_last(checkout, flags):
    arguments = checkout.start.pytest_arguments(flags)
    ours = arguments[: len(arguments) - len(flags)]
    assert arguments == ours + flags
    assert ("-n" in ours) == ("loadfile" in ours) == (flags[:1] not in (["-p"], ["--pdb"]))


def test_changed_project_is_installed_without_losing_the_users_packages(checkout):
    checkout.start.set_up()
    (checkout.packages / "mine.py").touch()
    checkout.edit_project()
    assert checkout.start.set_up()
    assert (checkout.packages / "mine.py").exists()


def test_interrupted_install_starts_afresh(checkout, capsys):
    checkout.pip_ends_with = KeyboardInterrupt
    assert checkout.start.main([]) == 130
    assert "same command" in capsys.readouterr().out
    checkout.pip_ends_with = 0
    assert checkout.start.set_up()
    assert not (checkout.packages / "half_a_package.py").exists()


@pytest.mark.parametrize("damage", ["python", "package", "record"])
def test_damaged_environment_is_made_again(checkout, damage):
    start = checkout.start
    start.set_up()
    if damage == "record":
        start.RECORD.write_text('{"ver')
    else:
        (start.PYTHON if damage == "python" else checkout.packages / "numba.py").unlink()
    assert start.set_up()
    assert start.succeeds(start.CAN_RUN)


def test_environment_made_by_the_user_is_used_as_it_is(checkout):
    venv.create(checkout.start.VENV, symlinks=sys.platform != "win32")
    (checkout.packages / "pip.py").touch()
    assert checkout.start.set_up()
    assert (checkout.packages / "pip.py").exists()


def test_moved_checkout_is_installed_again(checkout, tmp_path):
    checkout.start.set_up()
    moved = Checkout(checkout.folder.rename(tmp_path / "elsewhere"))
    assert moved.start.set_up()


def test_first_install_without_a_network_says_so(checkout, capsys):
    checkout.pip_ends_with = 1
    assert checkout.start.main([]) == 1
    assert "network" in capsys.readouterr().err


def test_update_without_a_network_leaves_a_course_that_starts(checkout):
    checkout.start.set_up()
    checkout.edit_project()
    checkout.pip_ends_with = 1
    with pytest.raises(checkout.start.SetupError):
        checkout.start.set_up("test")
    assert not checkout.start.set_up()
    checkout.pip_ends_with = 0
    assert checkout.start.set_up()


def test_two_starts_at_once_install_once(checkout):
    threads = [threading.Thread(target=checkout.start.set_up) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert checkout.installs == ["."]


def test_old_python_is_told_so_before_anything_is_made(checkout, monkeypatch, capsys):
    monkeypatch.setattr(checkout.start, "OLDEST_PYTHON", (3, 99))
    assert checkout.start.main([]) == 1
    assert "Python 3.99 or later" in capsys.readouterr().err
    assert not checkout.start.VENV.exists()


def test_missing_venv_module_names_the_package(checkout, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    assert checkout.start.main([]) == 1
    assert "python3-venv" in capsys.readouterr().err


@pytest.mark.parametrize(("argument", "status"), [("--help", 0), ("tset", 1)])
def test_help_and_typos_install_nothing(checkout, argument, status):
    command = [sys.executable, checkout.folder / "start.py", argument]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status
    assert "JupyterLab" in done.stdout + done.stderr
    assert not checkout.start.VENV.exists()


@pytest.mark.parametrize("user", [0, 1000])
def test_lab_gets_the_flags_and_keeps_its_own_security(checkout, monkeypatch, user):
    monkeypatch.setattr("os.geteuid", lambda: user, raising=False)
    assert checkout.start.lab_arguments(["--port", "9000"])[3:] == [
        f"--ServerApp.root_dir={checkout.start.COURSE}",
        "--LabApp.default_url=/lab/tree/00_start_here.ipynb",
        *(["--allow-root"] if user == 0 else []),
        *["--port", "9000"],
    ]
    assert (ROOT / "notebooks" / checkout.start.FIRST_LESSON).exists()


def test_install_lays_out_the_course_and_opens_nothing(checkout, monkeypatch, capsys):
    commands = []
    monkeypatch.setattr(subprocess, "call", lambda command, env: commands.append(command[3:]) or 0)
    monkeypatch.setattr(checkout.start, "hand_over", pytest.fail)
    assert checkout.start.main(["install"]) == 0
    assert commands == [["epikit", "init", str(checkout.start.COURSE)]]
    assert str(checkout.start.PYTHON) in capsys.readouterr().out


@pytest.mark.parametrize("command", ["test", "site"])
def test_the_students_edition_says_what_it_lacks(checkout, capsys, command):
    assert checkout.start.main([command]) == 1
    assert "students' edition" in capsys.readouterr().err and not checkout.installs


def test_users_flags_replace_ours(checkout):
    flags = ["--notebook-dir=elsewhere", "--allow-root"]
    assert checkout.start.lab_arguments(flags)[3:] == flags


def test_code_that_compiles_the_simulators_runs(checkout):
    code = "".join(map(checkout.start.COMPILE.format, checkout.start.SIMULATORS))
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
