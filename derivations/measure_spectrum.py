"""Print a network's table of k, nodes and c_k, in the form that --spectrum reads.

Usage: python measure_spectrum.py NETWORK
"""

import sys

import numpy as np

import exactperc as ep

if len(sys.argv) != 2:
    sys.exit(__doc__)
network = ep.read_network(sys.argv[1])
model = ep.fit(network)
print("k,nodes,c_k")
for k in np.unique(np.bincount(network.edges.ravel(), minlength=network.nodes)):
    print(k, model.P_k(k) * network.nodes, model.c_k(k), sep=",")
