import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from withstand._cli.main import main
from withstand._runtime.kernels import available_kernels

# WITHSTAND_EXAMPLES turns the seeded property tests into a longer, random search.
examples = os.environ.get("WITHSTAND_EXAMPLES")
settings.register_profile(
    "withstand",
    max_examples=int(examples or 40),
    derandomize=not examples,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("withstand")


@pytest.fixture(params=available_kernels())
def kernel(request, monkeypatch):
    monkeypatch.setenv("WITHSTAND_KERNEL", request.param)
    return request.param


@pytest.fixture
def numpy_stages(monkeypatch):
    """Make backend="numpy" compute in NumPy, so that it is a check of the kernels."""
    from numpy_stages import put_on_the_staged_route

    put_on_the_staged_route(monkeypatch)


@pytest.fixture
def threads_always(monkeypatch):
    """Small work would stay on one thread, and so prove nothing about several."""
    monkeypatch.setattr("withstand._runtime.backend._SMALL_WORK", 0)
    monkeypatch.setattr("withstand._runtime.backend._BRIEF", 0)


@pytest.fixture
def shared():
    """Reference material kept beside the checkout, which a user's clone does not have."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data are not here")
    return folder


@pytest.fixture
def save(tmp_path):
    def save(columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (path := tmp_path / "x.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
        return path

    return save


@pytest.fixture
def cli(capsys):
    class Command:
        def __call__(self, *arguments):
            status = main([str(each) for each in arguments])
            self.out, self.err = capsys.readouterr()
            return status

        def json(self, *arguments):
            assert self(*arguments, "--format", "json") == 0, self.err
            return json.loads(self.out)

        def refusal(self, *arguments):
            assert self(*arguments) == 2
            assert self.out == ""
            assert self.err.count("\n") == 1
            return self.err

    return Command()
