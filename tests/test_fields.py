"""Every described field of a job, a part and a sheet reaches the file, the options and the studio."""

import dataclasses
import inspect
import json
import random

import pytest
from shapely import Polygon, box
from typer.testing import CliRunner

import nesting
from nesting import InputError, Job, Part, Sheet
from nesting.cli import app
from nesting.fields import options_among, plain_among
from nesting.formats.native import job_document, job_from_document
from nesting.job import JOB_FIELDS, SETTINGS
from nesting.part import PART_FIELDS
from nesting.sheet import SHEET_FIELDS
from nesting.web import intake
from nesting.web.commands import parsed
from nesting.web.draft import Draft
from nesting.web.work import Work

DESCRIBED = {Job: JOB_FIELDS, Part: PART_FIELDS, Sheet: SHEET_FIELDS}
# The name, the unit and the material have a meaning beyond their own field.
PLAIN = [
    (owner, name)
    for owner, fields in DESCRIBED.items()
    for name in plain_among(fields)
    if name not in ("name", "units", "material")
]
OPTIONS = [(owner, name) for owner, name in PLAIN if DESCRIBED[owner][name].help]


def unusual(owner, name):
    field = DESCRIBED[owner][name]
    return not field.default if field.kind.type is bool else field.kind.type(12)


def job_with(owner=None, **changes):
    given = {kind: changes if kind is owner else {} for kind in DESCRIBED}
    part = Part(box(0, 0, 2, 1), name="a", quantity=2, **given[Part])
    return Job([part], Sheet(**{"width": 90, "height": 80, **given[Sheet]}), units="cm", **given[Job])


def value_in(job, owner, name):
    return getattr({Job: job, Part: job.parts[0], Sheet: job.sheets[0]}[owner], name)


@pytest.fixture
def saved(tmp_path):
    def save(job):
        job.save(tmp_path / "job.json")
        return tmp_path / "job.json"

    return save


def test_every_attribute_is_described_but_for_the_structure():
    left = {owner: {each.name for each in dataclasses.fields(owner)} - set(DESCRIBED[owner]) for owner in DESCRIBED}
    assert left == {Job: {"parts", "sheets"}, Part: {"shape", "_origin"}, Sheet: set()}


def test_read_takes_every_option_and_leaves_it_to_the_files_by_default():
    keywords = inspect.signature(nesting.read).parameters
    assert all(keywords[name].default is None for name in [*SETTINGS, *options_among(PART_FIELDS)])


def test_a_file_holds_only_the_fields_that_are_used():
    assert json.dumps(job_document(job_with())) == (
        '{"format": "nesting-job/1", "objective": "knapsack", "units": "cm", "spacing": 0.0, "margin": 0.0, '
        '"sheets": [{"width": 90.0, "height": 80.0}], '
        '"parts": [{"name": "a", "outline": [[2.0, 0.0], [2.0, 1.0], [0.0, 1.0], [0.0, 0.0]], "quantity": 2}]}'
    )


@pytest.mark.parametrize(("owner", "name"), PLAIN)
def test_a_field_is_checked_saved_and_converted(owner, name, saved):
    value = unusual(owner, name)
    job = job_with(owner, **{name: value})
    assert Job.load(saved(job)) == job
    with pytest.warns(nesting.NestingWarning, match="converted"):
        converted = nesting.read(saved(job), units="mm")
    is_length = DESCRIBED[owner][name].kind.scales_with_unit
    assert value_in(converted, owner, name) == (pytest.approx(10 * value) if is_length else value)
    with pytest.raises(InputError, match=f"{name} must be"):
        job_with(owner, **{name: [1, "wrong"]})


def test_the_lengths_are_those_that_follow_the_unit():
    lengths = {name for fields in DESCRIBED.values() for name, field in fields.items() if field.kind.scales_with_unit}
    assert lengths >= {"spacing", "margin", "kerf", "common_line", "width", "height", "outline", "holes", "balance"}
    assert not lengths & {"value", "mass", "cost", "quantity"}


@pytest.mark.parametrize(("owner", "name"), OPTIONS)
def test_an_option_overrides_the_file(owner, name, saved, tmp_path):
    value, path, flag = unusual(owner, name), saved(job_with()), name.replace("_", "-")
    assert nesting.read(path, **{name: value}) == dataclasses.replace(job_with(owner, **{name: value}), name="job")
    typed = {True: f"--{flag}", False: f"--no-{flag}"}.get(value, f"--{flag}={value}")
    assert CliRunner().invoke(app, ["convert", str(path), typed, "-o", str(tmp_path / "new.json")]).exit_code == 0
    assert value_in(Job.load(tmp_path / "new.json"), owner, name) == value


@pytest.mark.parametrize(("owner", "name"), PLAIN)
def test_the_studio_keeps_a_field_and_can_set_it(owner, name, saved):
    def loaded(job):
        return Work(intake.with_sources(Draft(), intake.local_sources([saved(job)])))

    value = unusual(owner, name)
    assert value_in(loaded(job_with(owner, **{name: value})).draft.job, owner, name) == value
    commands = {
        Job: {"do": "SetOptions"},
        Part: {"do": "SetParts", "parts": ["a"]},
        Sheet: {"do": "SetStock", "row": 0},
    }
    assert value_in(parsed(commands[owner] | {name: value}).apply(loaded(job_with())).draft.job, owner, name) == value


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_fields_comes_back_from_its_file(seed):
    rng = random.Random(seed)

    def some(**choices):
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.5}

    material = some(material=["", "oak"])
    ring = box(0, 0, 4, 4).difference(box(1, 1, 2, 2))
    copies = rng.choice([some(quantity=[None, 3], required=[0, False, 2]), {"fixed": (1, 2, 0)}])
    part = Part(
        ring, **copies, **material, **some(value=[0, 5], mass=[0, 15], rotations=[[0, (80, 100)]], mirror=[True])
    )
    shape = rng.choice([{"width": 30, "height": 20}, {"outline": Polygon([(0, 0), (50, 0), (0, 50)])}])
    stock = some(name=["s"], quantity=[1, 4], cost=[0, 2.5], holes=[[box(8, 8, 9, 9)]], balance=[box(1, 1, 5, 5)])
    rules = some(name=["j"], units=["", "in"], spacing=[1], margin=[2], kerf=[0.5], common_line=[3], fill_holes=[False])
    job = Job([part], Sheet(**shape, **stock, **material), **rules)
    assert job_from_document(json.loads(json.dumps(job_document(job)))) == job
