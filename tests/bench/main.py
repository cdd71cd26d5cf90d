"""Measures the named sections of docs/benchmarks.md, or all of them, and rewrites them there."""

import argparse
import importlib
import re
import sys
from pathlib import Path

from page import PAGE, replace_section
from runs import CORES
from sequences import SHARED


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"Measured on {model[1] if model else 'an unnamed processor'} with {len(CORES)} cores."


def main() -> None:
    # Each marked section of the page is measured by the module of its name.
    sections = [name for name in re.findall(r"<!-- (\w+) -->", PAGE.read_text()) if name != "end"]
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=", ".join(sections))
    names = parser.parse_args().names or sections
    if unknown := set(names) - set(sections):
        parser.error(f"no section named {', '.join(sorted(unknown))}; there are {', '.join(sections)}")
    if not (SHARED / "bench").is_dir():
        sys.exit(f"The benchmark recordings are not in {SHARED / 'bench'}. Set FLEETLIO_SHARED_DIR to their folder.")
    for name in names:
        print(f"Measuring {name}", file=sys.stderr)
        text = f"{importlib.import_module(name).section().strip()}\n\n{machine()}"
        replace_section(name, text)
        print(text, flush=True)


if __name__ == "__main__":
    main()
