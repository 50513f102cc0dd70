import pytest

from emulator.graphs import ReadOptions, load_graph
from node.errors import InputError


@pytest.fixture
def read(tmp_path):
    """Load text or bytes through a real file."""

    def read(content, name="graph.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            return load_graph(path, ReadOptions(**options))
        finally:
            path.unlink()

    return read


@pytest.fixture
def pairs(read):
    """The links of some content, as pairs of labels."""

    def pairs(content, name="graph.txt", **options):
        graph = read(content, name, **options)
        return [(graph.labels[a], graph.labels[b]) for a, b in graph.links]

    return pairs


@pytest.fixture
def refusal(read):
    """The message with which some content is refused."""

    def refusal(content, name="graph.txt", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        message = str(caught.value)
        assert name in message
        assert message.isprintable()
        return message

    return refusal
