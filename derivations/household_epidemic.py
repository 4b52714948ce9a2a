"""Do households help or hinder an epidemic? Writes household_epidemic.tex and .png.

The twin has the same contacts, but those within households are paired at random.
"""

import exactperc as ep

town, ax = ep.CliqueModel.households(ep.Regular(3), ep.Poisson(5)), None
for name, model in (("households", town), ("twin", town.unclustered())):
    flu = ep.epidemic(model, period="exponential:1", rate="r")
    (onset,) = flu.transitions("r", between=(0.05, 1), digits=10)
    print(f"{name}: critical rate {onset}, size {flu.size(r=0.25):.6f} at r = 0.25")
    ax = ep.plot_size(flu, "r", (0.05, 0.6), label=name, ax=ax)
ax.figure.savefig("household_epidemic.png", dpi=150)

flu = ep.epidemic(town, period="exponential:1", rate=0.25)
print(f"R* = {flu.R_star()}, chance of an outbreak {flu.probability():.6f}")
derivation = ep.derive(flu)
derivation.verify()
derivation.save("household_epidemic.tex")
