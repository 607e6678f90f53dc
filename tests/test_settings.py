"""A setting is described once, and messages refer to it by name."""

import inspect
import re
from dataclasses import dataclass
from pathlib import Path

import pytest

import mvem_dash
from mvem_dash.campaign import Plan
from mvem_dash.cli import cli
from mvem_dash.errors import InputError, Notice, as_flag, settings_in
from mvem_dash.inference import Settings
from mvem_dash.model import Model
from mvem_dash.model.simulation import Simulation
from mvem_dash.records import Reading
from mvem_dash.records.example import Air
from mvem_dash.settings import changed, check, describe, pick, setting, takes_settings
from mvem_dash.turbulence.rules import Preparation

SOURCES = sorted(Path(mvem_dash.__file__).parent.rglob("*.py"))


@dataclass(frozen=True, kw_only=True)
class Oven:
    heat: float = setting(180.0, "Heat", "In degrees.", above=0, at_most=300)
    trays: int = setting(1, "Trays", "How many share the ⟦heat⟧.", at_least=1)
    fan: bool = setting(False, "Fan", "Whether it turns.")
    mode: str = setting("bake", "Mode", "What it does.", choices=["bake", "grill"])
    minutes: float | None = setting(None, "Minutes", "How long.", automatic="until done", above=0)

    def __post_init__(self):
        check(self)


@pytest.mark.parametrize(
    ("name", "value", "wanted"),
    [
        ("heat", 301, "above 0 and at most 300"),
        ("heat", None, "a finite number"),
        ("heat", "hot", "a finite number"),
        ("trays", 1.5, "a whole number"),
        ("fan", "yes", "True or False"),
        ("mode", "fry", "bake or grill"),
    ],
)
def test_a_value_is_checked_against_its_description(name, value, wanted):
    with pytest.raises(InputError, match=wanted) as refusal:
        Oven(**{name: value})
    assert refusal.value.setting == name
    assert str(refusal.value).startswith(f"`{name}` is ")


@pytest.mark.parametrize("group", [Air, Model, Plan, Preparation, Reading, Settings, Simulation])
def test_a_default_is_allowed_and_in_its_usual_form_since_it_is_not_checked(group):
    for one in describe(group).values():
        checked = one.checked(one.default)
        assert (checked, type(checked)) == (one.default, type(one.default)), one.name


def test_a_group_is_picked_from_mixed_keywords_and_knows_what_changed():
    oven = pick(Oven, {"heat": 200, "trays": 1.0, "colour": "red"})
    assert changed(oven) == {"heat": 200}
    assert (type(oven.heat), type(oven.trays)) == (float, int)


def test_a_function_takes_its_keywords_and_their_documentation_from_the_group():
    @takes_settings(Oven)
    def cook(dish, **settings):
        """Cook.

        Parameters
        ----------
        **settings
        """
        return pick(Oven, settings)

    assert list(inspect.signature(cook).parameters) == ["dish", *describe(Oven)]
    assert "trays : int, default 1\n    How many share the `heat`." in cook.__doc__
    assert cook("pie", fan=True) == Oven(fan=True)
    with pytest.raises(TypeError, match="'haet'"):
        cook("pie", haet=200)


def test_each_front_end_words_a_setting_its_own_way():
    notice = Notice("short", "Raise ⟦max_iterations⟧, or loosen ⟦tol⟧.")
    assert settings_in(notice.template) == ("max_iterations", "tol")
    assert notice.message == "Raise `max_iterations`, or loosen `tol`."
    assert notice.worded(as_flag) == "Raise --max-iterations, or loosen --tol."


def all_flags():
    commands = [cli.get_command(None, name) for name in cli.list_commands(None)]
    return {flag for command in commands for option in command.params for flag in option.opts}


def test_every_setting_that_a_message_names_is_a_flag():
    named = {name for source in SOURCES for name in settings_in(source.read_text("utf-8"))}
    assert len(named) > 30
    assert {as_flag(name) for name in named} - all_flags() == set()


def test_only_the_command_spells_out_a_flag():
    flags = all_flags() - {"--json", "--report"}  # docstrings say which output they mirror
    spelled = {
        (source.name, flag)
        for source in SOURCES
        if source.parent.name != "cli" and source.name != "recipes.py"  # which writes commands
        for flag in re.findall(r"--[a-z][a-z0-9-]*", source.read_text("utf-8"))
        if flag in flags
    }
    assert spelled == set()
