"""What a notebook user waits for: curves of the processes, and the sliders."""

import numpy as np
from timing import forget, timed

import exactperc as ep


def family(alpha=0.8):
    return ep.CliqueModel.with_cliques(ep.Poisson("z"), {3: alpha, 4: 0.1})


PROCESSES = {
    "cascade": lambda model: ep.cascade(model, fraction=0.18, initial=0.01),
    "3-core": lambda model: ep.core(model, 3),
    "epidemic": lambda model: ep.epidemic(model, period="exponential:1", rate=1),
}


def curve(process, points):
    forget()
    return process(family()).size(z=np.linspace(0.5, 10, points))


def slowest_move(thing):
    share = ep.explore(thing, z=(1, 8)).children[1]
    return max(timed(lambda v=v: share.set_trait("value", v), 1)[0] for v in (0.1, 0.4, 0.7))


if __name__ == "__main__":
    for name, process in PROCESSES.items():
        for points in (200, 2_000):
            seconds = timed(lambda n=points, f=process: curve(f, n), 3)[0]
            print(f"{f'{name}, curve of {points:,} points':<40}{seconds:7.2f} s", flush=True)
    for name, process in {"percolation": lambda model: model, **PROCESSES}.items():
        print(f"{f'{name}, move of a slider':<40}{slowest_move(process(family('alpha'))):7.2f} s")
