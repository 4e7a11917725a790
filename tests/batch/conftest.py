import networkx as nx
import pytest
from oracle import small_world
from plans import PLAN


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "nets").mkdir()
    for seed in range(2):
        nx.write_weighted_edgelist(small_world(30, seed), tmp_path / f"nets/{seed}.txt")

    def write_plan(output="results", seeds=2, text=PLAN):
        path = tmp_path / f"{output}.toml"
        path.write_text(f'output = "{output}"\nseed = {list(range(seeds))}\n{text}')
        return path

    return write_plan
