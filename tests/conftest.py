import pytest

import feederquake
from support import EXAMPLE


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The example's results, written out once."""
    return feederquake.run(EXAMPLE, tmp_path_factory.mktemp("town") / "out")
