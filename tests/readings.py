"""Looking at what a reader made of its input."""

import io
import zipfile

import scipy.sparse as sp


def links(network):
    half, labels = sp.triu(network.weights, format="coo"), network.labels.tolist()
    return {(labels[i], labels[j]): weight for i, j, weight in zip(half.row, half.col, half.data)}


def spelt(network):
    """The links as text, such as "a-b:2 b-c", and then the nodes without any."""
    pairs = [f"{i}-{j}" if weight == 1 else f"{i}-{j}:{weight:g}" for (i, j), weight in links(network).items()]
    alone = network.labels[network.weights.sum(axis=1) == 0].tolist()
    return " ".join([*sorted(pairs), *map(str, alone)])


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()
