from pathlib import Path

import pytest

pytest.register_assert_rewrite("programs")

# These folders' tests build into the checkout, so two of their files must not run side by side.
SERIAL_FOLDERS = {"typescript_go", "web"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share their servers and recordings, so they go to one worker."""
    for item in items:
        group = item.path.parent if item.path.parent.name in SERIAL_FOLDERS else item.path
        item.add_marker(pytest.mark.xdist_group(str(group.relative_to(Path(__file__).parent))))
