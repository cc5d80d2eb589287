"""Each way of getting ila runs an epoch, outside the checkout."""

import os
import shlex
import shutil
import sys

import pytest
from conftest import BUILD, ILA, SOURCE, check_own_estimator, run
from made_up_bags import write_bag


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The .deb files, unpacked. Installing them would change the machine."""
    folder = tmp_path_factory.mktemp("deb")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    for package in [*folder.glob("ila_*.deb"), *folder.glob("ila-dev_*.deb")]:
        run("dpkg-deb", "--extract", package, folder / "root")
    assert "libgrpc++" in run("dpkg-deb", "--field", next(folder.glob("ila_*.deb")), "Depends")
    return folder / "root"


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of the working tree as it is now."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(SOURCE, folder, ignore=shutil.ignore_patterns(".*", "build*", "*.egg-info"), dirs_exist_ok=True)
    run("git", "init", "--initial-branch=main", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Test", cwd=folder)
    return folder.as_uri()


def build_example(folder, *flags):
    shutil.copytree(SOURCE / "examples", folder / "source")
    run("cmake", "-S", folder / "source", "-B", folder / "build", "-G", "Ninja", *flags)
    run("cmake", "--build", folder / "build", "--parallel", str(os.cpu_count()))
    return folder / "build/own_estimator"


def test_the_deb_serves_and_has_its_unit(installed, start_server):
    server = start_server(program=installed / "usr/bin/ila")
    check_own_estimator(run(sys.executable, SOURCE / "examples/own_estimator.py", server.address))
    assert "ExecStart=/usr/bin/ila serve" in (installed / "usr/lib/systemd/system/ila.service").read_text()


def test_find_package(installed, tmp_path, address):
    example = build_example(tmp_path, f"-DCMAKE_PREFIX_PATH={installed}/usr")
    check_own_estimator(run(example))
    check_own_estimator(run(example, address))


def test_fetch_content(git_url, tmp_path):
    check_own_estimator(run(build_example(tmp_path, f"-DILA_GIT_URL={git_url}")))


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_python_client(way, git_url, tmp_path, address):
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    source = f"git+{git_url}"
    if way == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        source = next(tmp_path.glob("ila_client-*.whl"))
    run(*pip, "install", *offline, "--target", tmp_path / "site", source)
    shutil.copy(SOURCE / "examples/own_estimator.py", tmp_path)
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in run(sys.executable, "-c", "import ila; print(ila.__file__)", **elsewhere)
    check_own_estimator(run(sys.executable, "own_estimator.py", address, **elsewhere))
    line = run(tmp_path / "site/bin/ila-bag", write_bag(tmp_path, "ros1", "mono8"), "--out", "drive", **elsewhere)
    run(ILA, *shlex.split(line)[1:], **elsewhere)
    assert (tmp_path / "drive/result/report.html").exists()
