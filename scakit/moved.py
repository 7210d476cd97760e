"""Where released import paths lead now. Programs that use them keep working, without a warning.

A public name that moves needs a row here, and an internal one does not: docs/api.md says which is which.
Rows are never removed.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Old module: the modules that hold its names now. Old module.name: its new module:name.
MOVED = {
    "auctions.baselines.feasible.feasible_plan": "auctions.baselines.starts:feasible_plan",
    "auctions.baselines.genetic_search": "auctions.baselines.genetic_routes",
    "auctions.baselines.greedy.ordered_start": "auctions.baselines.starts:ordered_start",
    "auctions.baselines.greedy.starting_plan": "auctions.baselines.starts:starting_plan",
    "auctions.balance": "auctions.balance.check auctions.balance.flows",
    "auctions.catalogue": "auctions.algorithms",
    "auctions.catalogue.CATALOGUE": "auctions.algorithms:TABLE",
    "auctions.chain": "auctions.annealing.chain",
    "auctions.changing": "auctions.distributed.changing",
    "auctions.contracts": "auctions.baselines.contracts",
    "auctions.cuts": "auctions.sca.cuts",
    "auctions.desk": "auctions.sca.desk",
    "auctions.dice": "auctions.annealing.rng",
    "auctions.dice.new_dice": "auctions.annealing.rng:new_rng",
    "auctions.dice.roll": "auctions.annealing.rng:next_uniform",
    "auctions.distributed": "auctions.distributed.tournaments",
    "auctions.distributed.Run": "auctions.distributed.tournaments:DistributedRun",
    "auctions.exact": "auctions.baselines.exact",
    "auctions.graph": "auctions.sca.graph",
    "auctions.greedy": "auctions.baselines.greedy auctions.baselines.starts",
    "auctions.loop": "auctions.sca.step",
    "auctions.loop.settle": "auctions.sca.step:carry_out",
    "auctions.loop.weigh": "auctions.sca.step:appraise",
    "auctions.networks": "auctions.distributed.networks",
    "auctions.outcome": "auctions.result",
    "auctions.outcome.Outcome": "auctions.result:Incumbent",
    "auctions.plain": "auctions.sca.plain",
    "auctions.printed": "auctions.sca.printed",
    "auctions.reauction.lin_kernighan": "auctions.reauction.kicks.lin_kernighan",
    "auctions.reauction.links": "auctions.reauction.linked_routes",
    "auctions.reauction.links.Links": "auctions.reauction.linked_routes:UndoableRoutes",
    "auctions.reauction.linked_routes.LinkedRoutes": "auctions.reauction.linked_routes:UndoableRoutes",
    "auctions.reauction.loop.Rules": "auctions.reauction.loop:Settings",
    "auctions.reauction.market": "auctions.reauction.ruin_recreate",
    "auctions.reauction.market.Market": "auctions.reauction.ruin_recreate:Auction",
    "auctions.running": "auctions.annealing.driver",
    "auctions.reauction.tours": "auctions.reauction.kicks.tours",
    "auctions.sca": "auctions.sca.chain",
    "auctions.schedule": "auctions.annealing.schedule",
    "auctions.solving": "auctions.api",
    "auctions.ssi": "auctions.baselines.ssi",
    "auctions.step": "auctions.annealing.step",
    "auctions.team": "auctions.distributed.team",
    "auctions.tracing": "auctions.annealing.tracing",
    "files.columns": "files.tables.columns",
    "files.delimited": "files.formats.delimited",
    "files.documents": "files.formats.documents files.formats",
    "files.geojson": "files.formats.geojson",
    "files.headers": "files.tables.headers",
    "files.matrices": "files.tables.matrices files.tables.squares files.sites",
    "files.matrices.layout": "files.sites:positions_for",
    "files.numerals": "files.tables.numerals",
    "files.reading": "files.source files.sites files.tables.table",
    "files.reading.Grid": "files.tables.table:Table",
    "files.saved": "files.formats.native",
    "files.sites.layout": "files.sites:positions_for",
    "files.sources": "files.source files.formats files.loading",
    "files.tables": "files.tables.places",
    "files.tables.grid": "files.tables.table",
    "files.tables.grid.Grid": "files.tables.table:Table",
    "files.tables.layout": "files.tables.places",
    "files.tables.units": "problem.units",
    "files.tsplib": "files.formats.tsplib",
    "files.units": "problem.units",
    "files.workbooks": "files.formats.workbooks",
    "linking": "compiled",
    "problem.rules.fields": "problem.rules.ground",
    "problem.rules.graphs": "problem.terrain.graphs",
    "problem.rules.tables": "problem.data problem.rules.ground",
    "problem.rules.terrain": "problem.terrain problem.terrain.base",
    "mixing": "mixing.series mixing.single_chains",
    "reports.batch.Run": "reports.batch:Report",
    "study.claims": "study.paper.claims",
    "study.evidence": "study.paper.evidence",
    "study.measures.rehearse": "study.measures:warm_up",
    "study.paper": "study.paper.studies",
    "study.progress": "progress",
    "study.verdicts": "study.paper.verdicts",
    "study.workers.Run": "study.workers:Pending",
    "views.base": "views.widgets.base",
    "views.charts": "views.scene.curves",
    "views.comparison": "views.exhibits.compare",
    "views.comparison.plans_figure": "views.plots.plans:plot_plans",
    "views.controls": "views.widgets.controls",
    "views.controls.FilmView": "views.widgets.controls:PlayerView",
    "views.controls.Ladder": "views.widgets.controls:LogSlider",
    "views.distributed": "views.widgets.distributed",
    "views.drawing": "views.plots.render",
    "views.figures": "views.plots.canvas",
    "views.films": "views.scene.playback",
    "views.films.DriveFilm": "views.scene.playback:DriveAnimation",
    "views.films.Film": "views.scene.playback:Animation",
    "views.films.PlanFilm": "views.scene.playback:PlanAnimation",
    "views.films.StepFilm": "views.scene.playback:StepAnimation",
    "views.gallery": "views.plots.plans",
    "views.labels": "views.plots.labels",
    "views.lanes": "views.scene.race_animation",
    "views.lanes.Lane": "study.race:Competitor",
    "views.lanes.RaceFilm": "views.scene.race_animation:RaceAnimation",
    "views.law": "views.widgets.law_view",
    "views.law_still": "views.plots.boltzmann_bars",
    "views.live": "views.widgets.parts",
    "views.live.LiveSheet": "views.widgets.parts:LiveFormula",
    "views.mission": "views.widgets.upload views.plots.mission_design",
    "views.network": "views.plots.network",
    "views.paper": "views.exhibits.paper",
    "views.phases": "views.scene.phases views.scene.notation views.scene.sca views.scene.maps",
    "views.plots": "views.plots.plans views.plots.map_axes",
    "views.plots.Paper": "views.plots.map_axes:MapAxes",
    "views.plots.law": "views.plots.boltzmann_bars",
    "views.projection": "views.scene.projection",
    "views.race": "views.widgets.race_view",
    "views.report": "views.exhibits",
    "views.report.claims": "views.exhibits.claims",
    "views.report.compare": "views.exhibits.compare",
    "views.report.exhibits": "views.exhibits.numbered",
    "views.report.paper": "views.exhibits.paper",
    "views.report.schedule": "views.exhibits.schedule",
    "views.report.summaries": "views.exhibits.summaries",
    "views.report.text": "views.exhibits.summaries",
    "views.sandbox": "views.widgets.sandbox",
    "views.scene.race": "views.scene.race_animation",
    "views.scene.terrain": "views.scene.fleet_rules",
    "views.scene.text": "views.scene.notation",
    "views.scenes": "views.scene.maps",
    "views.scenes.atlas": "views.scene.maps:basemap",
    "views.stepper": "views.widgets.stepper",
    "views.stills": "views.plots.steps",
    "views.stills.sheet_still": "views.plots.steps:formula_still",
    "views.story": "views.scene.explanation",
    "views.story.Rules": "views.scene.explanation:Settings",
    "views.studies": "views.plots.intervals",
    "views.studies.looks": "views.style:looks_of",
    "views.study_text": "views.exhibits.summaries views.exhibits.claims views.text",
    "views.sweep": "views.exhibits.schedule",
    "views.table": "views.scene.sandbox",
    "views.table.Table": "views.scene.sandbox:Picks",
    "views.widgets.law": "views.widgets.law_view",
    "views.widgets.mission": "views.widgets.upload views.plots.mission_design",
    "views.widgets.race": "views.widgets.race_view",
}


def _find(old: str, name: str) -> Any:
    """`name` of the released module `old`, which no longer has it under that name."""
    target = MOVED.get(f"{old}.{name}", "")
    if ":" in target:
        module, _, name = target.partition(":")
        return getattr(import_module(f"scakit.{module}"), name)
    if target:
        return import_module(f"scakit.{old}.{name}")
    homes = (import_module(f"scakit.{module}") for module in MOVED.get(old, "").split())
    if name == "__all__" and old in MOVED:
        renamed = [key.rpartition(".")[2] for key in MOVED if key.rpartition(".")[0] == old]
        return renamed + [name for home in homes for name in vars(home) if not name.startswith("_")]
    for home in () if name.startswith("__") else homes:
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module 'scakit.{old}' has no attribute {name!r}")


def _either(own: Any, folder: list[str], old: str, name: str) -> Any:
    if PathFinder.find_spec(name, folder):  # today's submodules come before the old names
        return import_module(f"scakit.{old}.{name}")
    return _find(old, name) if own is None or f"{old}.{name}" in MOVED else own(name)


class _Finder:
    """Gives each module of the table a `__getattr__`, and makes an empty one where its file is gone."""

    served = frozenset({*MOVED, *(key.rpartition(".")[0] for key in MOVED)})

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        old = name.removeprefix("scakit.")
        if old == name or old not in self.served or ":" in MOVED.get(old, ""):
            return None
        spec: Any = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        execute = spec.loader.exec_module

        def execute_and_serve(module: ModuleType) -> None:
            execute(module)
            self.exec_module(module)

        spec.loader.exec_module = execute_and_serve
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("scakit.")
        names = vars(module)
        names["__getattr__"] = partial(_either, names.get("__getattr__"), names.get("__path__", []), old)


sys.meta_path.insert(0, _Finder())
