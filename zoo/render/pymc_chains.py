"""A centred process as one PyMC variable, with a density and a way to draw from it."""

from dataclasses import replace

from zoo.render.printer import WHOLE, At
from zoo.render.program import Site
from zoo.render.pymc_statements import PyMCStatements
from zoo.render.python import used_in
from zoo.spec.axes import Axis, shape_of
from zoo.spec.expr import Ref, names_in
from zoo.spec.functions import tail
from zoo.spec.statements import Chain, Density, Parameter, Positions, Statement


class PyMCChains(PyMCStatements):
    def parameter(self, parameter: Parameter, at: At) -> None:
        if parameter.chain is None:
            super().parameter(parameter, at)
        elif parameter.ref == parameter.chain.sampled[0]:
            self.chain(parameter.chain)

    def chain(self, chain: Chain) -> None:
        """Several states are stacked, since a variable has one value."""
        names, process, (ref, *others) = self.names, chain.process, chain.sampled
        own = [names(each.name) for each in chain.sampled]
        site, axes = ref.name, ref.axes
        if others:
            site, labels = names.fresh("states"), tuple(process.state_names)
            axes = (Axis(f"{site}_name", str(len(labels)), labels), *axes)
            self.merge_sites([each.name for each in chain.sampled], site, shape_of(axes))
        given = [names(name) for name in self._inputs(chain)]
        draw, density = (names.fresh(f"{each}_{process.defines[0]}") for each in ("draw", "logp"))
        self.page.gap()
        with self.function(draw, [*given, "size"]):
            self._statements(chain.from_errors, process.states)
            later = [s if process.initial_error else tail(s, process.axis) for s in process.states]
            values = ", ".join(map(self.show, later))
            self.page.line(f"return pt.stack([{values}])" if others else f"return {values}")
        with self.function(density, [names(site), *given]):
            for place, variable in enumerate(own if others else ()):
                self.assign(variable, f"{site}[{place}]")
            terms = self._statements([s for s in chain.density if not isinstance(s, Parameter)], ())
            self.page.line(f"return {' + '.join(f'{self.term(each)}.sum()' for each in terms)}")
        arguments = ", ".join([f'"{site}"', *given, f"dist={draw}", f"logp={density}"])
        self.assign(names(site), f"pm.CustomDist({arguments}{self.extent(axes)})", process.about)
        for place, each in enumerate(chain.sampled if others else ()):
            self.define(each, f"{site}[{place}]", WHOLE)

    def merge_sites(self, merged: list[str], name: str, shape: tuple[int, ...]) -> None:
        parts = [self.sites.pop(each).place for each in merged]
        self.to_save.update(merged)
        self.sites[name] = Site(name, slice(parts[0].start, parts[-1].stop), shape)

    def _inputs(self, chain: Chain) -> list[str]:
        inside = (*chain.density, *chain.from_errors)
        own = {name for each in inside for part in each.nested for name in part.defines}
        used = names_in(*(expr for each in inside for expr in each.exprs)) - own
        outside = (each for each in self.spec.statements if not isinstance(each, Positions))
        return [name for each in outside for name in each.defines if name in used]

    def _statements(
        self, statements: list[Statement] | tuple[Statement, ...], wanted: tuple[Ref, ...]
    ) -> list[Density]:
        """Write all that the densities and the `wanted` need, and return those densities."""
        part = replace(self.spec, statements=tuple(statements))
        part = replace(part, statements=tuple(part.needed_by(ref.name for ref in wanted)))
        part = self.lowered(part)
        self.used |= {ref.name for ref in wanted} | used_in(part)
        for each in part.statements:
            if not isinstance(each, Density):
                self.statement(each)
        return part.of(Density)
