"""Reads the files in deploy/, and runs the tools that judge them."""

import os
import re
import shutil
import subprocess

import yaml
from programs import FLEETLIO, PATIENCE_S, ROOT

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose/compose.yaml").read_text())
LONGEST_CLEAN_UP_S = 15  # After its drain, as docs/monitoring.md says.


def environment(**variables):
    """This one with the built programs on the path, and with no settings but the given ones."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith(("FLEETLIO_", "PG"))}
    return clean | {"PATH": f"{FLEETLIO.parent}:{os.environ['PATH']}:/usr/sbin"} | variables


def output_of(*command, status=0, env=None, **options):
    """Standard output, and then standard error."""
    options |= {"env": environment(**(env or {})), "timeout": PATIENCE_S}
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def copy_with_secrets(name, folder):
    """A copy of deploy/, so that secrets in the checkout are neither read nor replaced. Returns its folder `name`."""
    copy = shutil.copytree(DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns("secrets"))
    output_of(copy / "make-secrets.sh", copy / name / "secrets")
    return copy / name


def variables_in(text):
    return dict(re.findall(r"(\w+)=(\S+)", text))


def image_variables():
    return variables_in(re.search(r"^ENV (.*\\\n)*.*", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[0])


def checked_settings(*flags, **variables):
    """What the server makes of them. It passes over a variable that is unlike any setting's, so this does not."""
    printed = output_of("fleetlio-server", "--check", *flags, env=variables)
    for name in variables:
        assert f"# {name}\n" in printed or not name.startswith("FLEETLIO_"), printed
    return dict(re.findall(r"^([-\w]+): \"?(.*?)\"?  # ", printed, re.MULTILINE))


def assert_is_guarded(settings):
    assert {"tls-cert", "tls-key", "token-file"} <= settings.keys()
    assert "insecure" not in settings


def longest_stop_s(settings):
    return float(settings["drain-delay"]) + float(settings["drain-timeout"]) + LONGEST_CLEAN_UP_S
