"""Run clang-tidy on the project's own translation units under the given paths."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
DATABASE = BUILD / "tidy" / "compile_commands.json"


def place_in_tree(unit: Path) -> Path:
    """A test program is compiled from one generated unit, which stands for its folder."""
    return ROOT / unit.relative_to(BUILD) if unit.is_relative_to(BUILD) else unit


def write_database() -> None:
    """The build's compile commands, without GCC's precompiled header, which Clang cannot read."""
    commands = (BUILD / DATABASE.name).read_text()
    DATABASE.parent.mkdir(exist_ok=True)
    DATABASE.write_text(re.sub(r" -include \S+cmake_pch\.hxx", "", commands))


def units_under(paths: list[Path]) -> list[Path]:
    units = {Path(entry["file"]) for entry in json.loads(DATABASE.read_text())}
    own = (unit for unit in units if not unit.is_relative_to(BUILD / "generated") and "cmake_pch" not in unit.name)
    return sorted(unit for unit in own if any(place_in_tree(unit).is_relative_to(path) for path in paths))


def is_clean(unit: Path) -> bool:
    command = ["clang-tidy", "-p", str(DATABASE.parent), "--quiet", "--extra-arg=-w", str(unit)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    write_database()
    units = units_under([Path(path).resolve() for path in sys.argv[1:]])
    with ThreadPoolExecutor(int(os.environ.get("FLEETLIO_JOBS", os.cpu_count() or 1))) as pool:
        failed = list(pool.map(is_clean, units)).count(False)
    print(f"clang-tidy: {len(units)} units, {failed} with findings")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
