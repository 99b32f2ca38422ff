"""A new block is one file and one line. These tests add one to a copy of the package, and run the contract suite."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import calculation

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
_NOT_THE_CHECKOUT = ["-o", "pythonpath=", "-o", "django_find_project=false"]
TRIAL = (ROOT / "tests/trials/rebased.py").read_text()


@pytest.fixture
def with_block(tmp_path):
    def run(source, *arguments):
        package = tmp_path / "calculation"
        shutil.copytree(Path(calculation.__file__).parent, package)
        (package / "blocks/rebased.py").write_text(source)
        registry, line = package / "blocks/registry.py", '    "calculation.blocks.cash:Cash",\n'
        registry.write_text(registry.read_text().replace(line, f'{line}    "calculation.blocks.rebased:Rebased",\n'))
        environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "PYTEST_ADDOPTS": ""}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout + done.stderr

    return run


def contract(with_block, source):
    suite = ROOT / "tests/calculation/test_block_contract.py"
    return with_block(
        source, "-m", "pytest", "-q", *_NOT_THE_CHECKOUT, "-p", "no:cacheprovider", suite, "-k", "Rebased"
    )


def test_a_trial_block_passes_the_contract_suite(with_block):
    assert re.search(r"^19 passed, \d+ deselected", contract(with_block, TRIAL), re.MULTILINE)


def test_the_suite_notices_a_base_level_that_is_not_rescaled_or_rebased(with_block):
    careless = TRIAL.replace('state["base_level"] * factor', 'state["base_level"]').replace(" * now / then", "")
    printed = contract(with_block, careless)
    assert re.search(r"FAILED .*test_rescaling_scales\[Rebased-1\]", printed)
    assert re.search(r"CalculationError: Going on from .* would move the level of note in test by", printed)


def test_a_block_that_leaves_out_its_rescaling_cannot_be_imported(with_block):
    printed = with_block(TRIAL.replace("def rescaled", "def forgotten"), "-c", "import calculation.engine")
    assert "TypeError: Rebased must define rescaled" in printed
