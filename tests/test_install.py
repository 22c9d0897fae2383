"""The package installs: with the oldest dependencies allowed, and away from the checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import real_data
from packaging.version import Version

ROOT = Path(__file__).parent.parent


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_installed_command_folds_hat_p_7(tmp_path):
    """pip builds a wheel from the last commit, and installs that."""
    files = [path.resolve() for path in real_data.files("hat-p-7")]
    pip, package = (sys.executable, "-m", "pip"), f"git+{ROOT.as_uri()}"
    site = tmp_path / "site"
    run(*pip, "install", "--no-deps", "--target", site, package)

    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    location = run(sys.executable, "-c", "import lk_fourierfold as f; print(f.__file__)", **away)
    assert Path(location.strip()).is_relative_to(site)
    (command,) = site.glob("*/fourierfold*")
    summary = run(command, *files, "--period", "2.204735417", "--t0", "121.358542", **away)
    assert "Transit" in summary and "Segments   18" in summary
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_the_oldest_environment_pins_every_lower_bound():
    bounds = re.findall(r"^ +([\w-]+)>=([\d.]+)$", (ROOT / "setup.cfg").read_text(), re.M)
    oldest = (ROOT / "tox.ini").read_text().split("[testenv:oldest]")[1].split("[testenv:")[0]
    pins = dict(re.findall(r"^ +([\w-]+)==([\d.]+)$", oldest, re.M))
    assert len(bounds) > 10
    assert [name for name, low in bounds if Version(pins.get(name, "0")) != Version(low)] == []
