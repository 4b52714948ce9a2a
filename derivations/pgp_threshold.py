"""The PGP network's threshold, from its measured P_k and c_k. Writes pgp_threshold.tex."""

from pathlib import Path

import exactperc as ep

model = ep.read_spectrum(Path(__file__).with_name("pgp_spectrum.csv"))
print("p_th =", model.threshold(50))
print("configuration model:", model.configuration_threshold(10))

derivation = ep.derive(model, digits=50, title="The PGP web of trust")
derivation.verify()
derivation.save("pgp_threshold.tex")
