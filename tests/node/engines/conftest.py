import pytest


@pytest.fixture(autouse=True)
def _own_kernel_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("EMULATE_CACHE", str(tmp_path_factory.getbasetemp() / "kernels"))
