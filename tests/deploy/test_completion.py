import pytest
from deployments import DEPLOY, output_of

# As Bash calls it: with the command and the word at the cursor.
SCRIPT = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _fleetlio "$1" "$CURRENT"; echo "${COMPREPLY[@]}"'


def completions(line, **options):
    *words, current = line.replace("=", " = ").split(" ")
    words += [current] if current or words[-1] != "=" else []
    return output_of(
        "bash", "-c", SCRIPT, DEPLOY / "completion.sh", *words, env={"CURRENT": current}, **options
    ).split()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("fleetlio ins", ["inspect"]),
        ("fleetlio maps --store list im", ["import"]),
        ("fleetlio maps --json im", ["import"]),
        ("fleetlio run drive.bag --map-p", ["--map-plugin"]),
        ("fleetlio run --no-browser --map-p", ["--map-plugin"]),
        ("fleetlio run --encoding ", ["raw", "compact"]),
        ("fleetlio run --encoding=", ["raw", "compact"]),
        ("fleetlio run --encoding=c", ["compact"]),
        ("fleetlio run --encoding=raw --he", ["--help"]),
        ("fleetlio-server --log-format ", ["text", "json"]),
        ("fleetlio-server token add rover --ro", ["--role", "--rotate"]),
        # With none, Bash offers files.
        ("fleetlio run ", []),
        ("fleetlio run --out ", []),
    ],
)
def test_it_offers(line, expected):
    assert completions(line) == expected


def test_it_offers_every_setting_of_the_server():
    table = output_of("fleetlio-server", "--describe-settings").splitlines()
    settings = {"--" + row.split("`")[1] for row in table if row.startswith("| `")}
    assert len(settings) > 20
    assert settings <= set(completions("fleetlio-server --"))


def test_it_runs_nothing_that_was_typed(tmp_path):
    assert completions("fleetlio simulate --out made $(>made) --dur", cwd=tmp_path) == ["--duration"]
    assert not list(tmp_path.iterdir())
