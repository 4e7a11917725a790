"""The paper's Example 3: greedy against the exact optimum in a village in Malawi, with nodes 40 and 70 stubborn."""

import matplotlib.pyplot as plt
from choices import save

import sparsenet as sn

model = sn.Model("malawi", stubborn=[40, 70])
comparison = sn.compare(model, 10, methods=["greedy", "exact", "degree", "random"])
print(comparison)
_, (left, right) = plt.subplots(1, 2, figsize=(11.5, 4.6), layout="constrained")
sn.plot_network(model, comparison.selected["greedy"], ax=left)
sn.plot_curve(comparison, ax=right)
save("example-3")
