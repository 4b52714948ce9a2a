"""Which derivation a model or a system has, under which title, and from which source."""

from dataclasses import dataclass

import sympy

from exactperc.algebra.symbols import k
from exactperc.algebra.values import Value, number_range
from exactperc.base.errors import InputError, quoted
from exactperc.derivation import process_steps, system_steps
from exactperc.derivation.clique_steps import CliqueWriter
from exactperc.derivation.motif_steps import MotifWriter
from exactperc.derivation.step import Draft
from exactperc.derivation.threshold_steps import PercolationWriter
from exactperc.derivation.writer import Writer
from exactperc.models.base import Model
from exactperc.models.clique.law import CliqueLaw
from exactperc.models.ensemble import FullEnsemble, full_ensemble
from exactperc.models.motif.ensemble import MotifEnsemble
from exactperc.processes.cascade import Cascade
from exactperc.processes.core import Core
from exactperc.processes.damage import site_fraction
from exactperc.processes.epidemic import Sir
from exactperc.processes.interface import Process
from exactperc.processes.percolation import Percolation
from exactperc.solve.system import SelfConsistency, Theory, theory_of

_GLEESON = (
    "J. P. Gleeson, Bond percolation on a class of clustered random networks, arXiv:0904.4292"
)
_NEWMAN = "M. E. J. Newman, Phys. Rev. Lett. 103, 058701 (2009)"
_PROCESSES = {
    Cascade: (process_steps.cascade, "A threshold cascade"),
    Core: (process_steps.core, "The core"),
    Sir: (process_steps.epidemic, "An SIR epidemic"),
}


@dataclass(frozen=True)
class Written:
    draft: Draft
    title: str
    #: A sentence on where the theory comes from.
    source: str = ""
    parameters: frozenset[sympy.Symbol] = frozenset()
    fitted: bool = False


class _Kind:
    """For each kind of ensemble: its name in a title, its source, and percolation's writer."""

    def on_cliques(self, ensemble: CliqueLaw) -> tuple[str, str, type]:
        return (
            "a clustered random network",
            f"The theory follows {_GLEESON}.",
            CliqueWriter,
        )

    def on_motifs(self, ensemble: MotifEnsemble) -> tuple[str, str, type]:
        source = f"The theory follows {_NEWMAN}, and {_GLEESON}."
        return "a random network of motifs", source, MotifWriter


def _kind_of(ensemble: FullEnsemble) -> tuple[str, str, type]:
    return ensemble.visit(_Kind())  # type: ignore[arg-type]


def _finished(writer: Writer, title: str, ensemble: FullEnsemble | None) -> Written:
    writer.state_convergence()
    parameters = writer.source.free_symbols
    if ensemble is None:
        return Written(writer.draft, title, "", parameters)
    kind, source, _ = _kind_of(ensemble)
    return Written(writer.draft, f"{title} on {kind}", source, parameters, ensemble.fit is not None)


def _of_model(ensemble: FullEnsemble, site: Value, digits: int) -> Written:
    kept = site_fraction(site, ensemble)
    title = f"{'Bond' if kept == 1 else 'Site and bond'} percolation"
    if kept.has(k):
        return _finished(
            process_steps.by_degree(Percolation(ensemble, kept), digits), title, ensemble
        )
    writer: PercolationWriter = _kind_of(ensemble)[2](ensemble, kept)
    writer.write(digits)
    return _finished(writer, title, ensemble)


def _of_system(theory: Theory, digits: int, between: object) -> Written:
    ends = None if between is None else number_range(between)
    if ends is not None and len(theory.free_symbols) != 1:
        raise InputError("between= needs exactly one free symbol; give the others a value")
    if type(theory) in _PROCESSES:
        assert isinstance(theory, Process) and isinstance(theory.ensemble, FullEnsemble)
        steps, title = _PROCESSES[type(theory)]
        return _finished(steps(theory, digits, ends), title, theory.ensemble)  # type: ignore[operator]
    return _finished(system_steps.stated(theory, digits, ends), "A self-consistency equation", None)


def written(thing: object, site: Value, digits: int, between: object) -> Written:
    if isinstance(thing, SelfConsistency):
        if site != 1:
            raise InputError("give site= to the process itself, such as core(model, 3, site=0.9)")
        return _of_system(theory_of(thing), digits, between)
    if not isinstance(thing, Model):
        raise InputError(
            f"derive needs a model, such as fit(network), or a SelfConsistency, not {quoted(thing)}"
        )
    if between is not None:
        raise InputError("between= is for a SelfConsistency; a model's threshold needs no range")
    return _of_model(full_ensemble(thing), site, digits)
