"""Users' scripts hold these imports, which released docs, lessons and examples have shown."""

from importlib import import_module

import pytest

from zoo.spec import Model

RELEASED = {
    "zoo": """InputError Result calibrate compare diagnose load program read_data simulate survey
        verify""",
    "zoo.data.fleets": "Fleets",
    "zoo.data.gears": "GearCatches",
    "zoo.data.seasons": "SeasonalFleets",
    "zoo.data.stock": "Stock",
    "zoo.models.production": "surplus_production",
    "zoo.models.schaefer": "schaefer",
    "zoo.models.stand_ins": "growth_rate",
    "zoo.spec": """POSITIVE REAL Axis Expr Guide Model Noise Ref SpecError ar1 beta correlated
        cumulative dot exp fat_tailed first gamma half_normal independent inv_gamma lagged last log
        logistic lognormal loguniform maximum mean minimum multinomial named normal shift spread
        sqrt sum_by total uniform where""",
}
MODEL_METHODS = """assume axis block chart cut data discrepancy iterate let lookup note observe
    option parameter peak penalty process report root sample_as save scale straighten threshold
    through"""


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_import_works_by_name_and_by_star(path):
    module = import_module(path)
    starred = getattr(module, "__all__", dir(module))
    names = RELEASED[path].split()
    assert [name for name in names if not hasattr(module, name) or name not in starred] == []


def test_the_builder_keeps_its_released_methods():
    assert set(MODEL_METHODS.split()) <= set(dir(Model))
