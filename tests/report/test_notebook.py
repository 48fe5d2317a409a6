"""Plots in a real Jupyter kernel."""

import base64
import io
import pickle
import sys

import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec
from matplotlib.figure import Figure

import withstand as ws

RESULTS = """
import withstand as ws
one = ws.Exponential(rate=1)
study = ws.simulate(strength=one, stress=one, sizes=[5, 9], replications=20, seed=1)
estimate = ws.estimate(strength=[3, 4, 6], stress=[1, 2, 5], family="exponential")
"""


@pytest.fixture
def pictures_of(tmp_path, monkeypatch):
    """Runs a cell in a fresh kernel, and returns the pictures that it shows."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    manager = KernelManager(ip="127.0.0.1", connection_file=str(tmp_path / "kernel.json"))
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager._kernel_spec = KernelSpec(argv=command, language="python")
    manager.start_kernel()
    client = manager.client()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        shown = [message["content"].get("data", {}) for message in messages]
        return [base64.b64decode(each["image/png"])[:4] for each in shown if "image/png" in each]

    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_a_plot_shows_once(pictures_of):
    assert pictures_of(RESULTS) == []
    for before, after in (
        ("pass", "import sys; assert 'matplotlib.pyplot' not in sys.modules"),
        ("%matplotlib inline", "import matplotlib.pyplot as plt; assert not plt.get_fignums()"),
    ):
        pictures_of(before)
        assert pictures_of("study.plot()") == pictures_of("estimate.plot()") == [b"\x89PNG"]
        assert pictures_of("figure = study.plot()") == pictures_of(after) == []


def test_a_plot_is_a_figure_that_pickles_and_saves():
    scope = {"ws": ws}
    exec(RESULTS, scope)
    for name in ("study", "estimate"):
        figure, saved = pickle.loads(pickle.dumps(scope[name].plot())), io.BytesIO()
        assert isinstance(figure, Figure)
        figure.savefig(saved, format="pdf")
        assert saved.getvalue().startswith(b"%PDF")
