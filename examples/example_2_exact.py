"""The paper's Example 2: greedy against the exact optimum, for up to four nodes."""

import matplotlib.pyplot as plt
import numpy as np
from choices import MODELS, SEEDS, save, watts_strogatz

import sparsenet as sn


def against_optimum(model: sn.Model) -> list[float]:
    """What greedy and swap explain with four nodes, as shares of what the best four explain."""
    *others, best = (sn.select(model, 4, method=name).explained_variance[-1] for name in ("greedy", "swap", "exact"))
    return [explained / best for explained in others]


for name in MODELS:
    shares = np.array([against_optimum(watts_strogatz(seed, name)) for seed in SEEDS])
    for method, column in zip(("greedy", "swap"), shares.T):
        optimal = np.count_nonzero(column > 1 - 1e-9)
        print(
            f"{name}, {method}: optimal for {optimal} of {len(SEEDS)} seeds; at worst {column.min():.1%} of the optimum"
        )

seed = next(seed for seed in SEEDS if against_optimum(watts_strogatz(seed))[0] < 0.999)
model = watts_strogatz(seed)
_, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
sn.plot_curve(sn.compare(model, 4, methods=["greedy", "exact"]), ax=axes[0])
for ax, method in zip(axes[1:], ("exact", "greedy")):
    result = sn.select(model, 4, method=method)
    print(f"Seed {seed}, {method}: {result.selected}")
    sn.plot_network(model, result, ax=ax).set_title(method)
save("example-2")
