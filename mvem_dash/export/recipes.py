"""The Python and the command line that give a result again."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from mvem_dash.campaign import Plan
from mvem_dash.equations import GALLERY, Equation
from mvem_dash.errors import as_flag, as_opposite_flag
from mvem_dash.inference.settings import DEFAULT_RTOL
from mvem_dash.model import Model, Simulation
from mvem_dash.records import Reading, Record
from mvem_dash.records.example import Air
from mvem_dash.settings import changed

_SIMULATED_FILE = "simulated_path.csv"
_CURVE_FILE = "forcing.csv"
_LINE_LENGTH = 88
_BARE_WORD = re.compile(r"[\w+=:./-]+")
# Double quotes mean the same to POSIX shells, cmd and PowerShell, unless they hold one of these.
_ALIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`\\!%\x00-\x1f“”„]')


@dataclass(frozen=True)
class SimulatedPath:
    """A simulation and its seed. An `equation` takes the place of the simulation's model."""

    simulation: Simulation
    seed: int
    equation: Equation | None = None
    paths: int = 1

    def settings(self) -> dict[str, Any]:
        """Beside the model's. Code reads better with its duration and time step always there."""
        simulation = self.simulation
        settings = {"horizon": simulation.horizon, "dt": simulation.dt} | changed(simulation)
        return settings | ({"paths": self.paths} if self.paths > 1 else {})


@dataclass(frozen=True)
class Recipe:
    """What was done, to which `files` or to which `simulated` path.

    With the air of an `example`, the one file is the example record, which the recipe must make.
    """

    plan: Plan
    files: tuple[str, ...] = ()
    simulated: SimulatedPath | None = None
    example: Air | None = None

    def for_record(self, record: Record) -> "Recipe":
        """The same recipe for one fit of all that the plan selects from `record`."""
        if self.plan.pool:
            return self
        reading = _without_commas(self.plan.reading, record)
        plan = replace(
            self.plan,
            reading=replace(reading, point=record.point) if self.plan.all_points else reading,
            window=0 if record.kind == "velocity" else None,
            join=len(self.files) > 1,
            all_points=False,
        )
        return replace(self, plan=plan)

    def for_equation(self, equation: Equation, estimate: tuple[str, ...]) -> "Recipe":
        return EquationRecipe(**vars(self) | {"equation": equation, "estimate": estimate})

    def python(self) -> str:
        """A script that leaves one fit in `result`. It knows nothing of windows."""
        imports, lines = self._simulate(self.simulated) if self.simulated else self._read()
        data = ["path" if self.simulated else "record"]
        if self.plan.pool:
            data = ["paths"] if len(self.files) > 1 else ["record", "pool=True"]
        lines += [
            _call("result = fit", [*data, *_keywords(self._fit_settings())]),
            "print(result.theta, result.interval, result.verdict)",
        ]
        if self.plan.settings.varies:
            lines.append("print(result.forcing.to_frame())  # θ(t), with its band")
        return "\n".join([*imports, "", *lines])

    def command(self) -> str:
        """One command a line. The last prints the result."""
        plan, files, lines = self.plan, self.files, []
        if callable(plan.settings.estimator):
            return "# Only Python can run your own M-step."
        if path := self.simulated:
            options = self._model_options() | path.settings()
            options |= {"seed": path.seed, "output": _SIMULATED_FILE}
            files, lines = (_SIMULATED_FILE,), [["simulate", *_flags(options)]]
        elif self.example:
            lines = [["example", *_flags(changed(self.example)), "--output", *files]]
        lines.append(["fit", *map(_as_path, files), *_flags(self._fit_options())])
        return "\n".join(" ".join(["mvem-dash", *map(_quoted, words)]) for words in lines)

    def _model_options(self) -> dict[str, Any]:
        """All of the paper's parameters, so that the recipe also reads as a description."""
        options = asdict(self.simulated.simulation.model) if self.simulated else {}
        if options.get("noise_exponent") == Model.noise_exponent:
            del options["noise_exponent"]
        return options

    def _fit_options(self) -> dict[str, Any]:
        options = changed(self.plan.reading) | changed(self.plan) | self._fit_settings()
        return options | ({"curve": _CURVE_FILE} if self.plan.settings.varies else {})

    def _fit_settings(self) -> dict[str, Any]:
        settings = changed(self.plan.settings)
        if settings.get("rtol") == DEFAULT_RTOL:
            del settings["rtol"]
        return settings | changed(self.plan.preparation)

    def _simulate(self, path: SimulatedPath) -> tuple[list[str], list[str]]:
        return ["from mvem_dash import Model, fit, simulate"], [
            _call("model = Model", _keywords(self._model_options())),
            _call("path = simulate", ["model", *_keywords(path.settings() | {"rng": path.seed})]),
        ]

    def _read(self) -> tuple[list[str], list[str]]:
        imports = ["from mvem_dash import fit, read_record"]
        reading = _keywords(changed(self.plan.reading))
        names = [_literal(_as_path(name)) for name in self.files]
        if self.example:
            imports.append("from mvem_dash.records.example import anemometer_file")
            names = [_call("anemometer_file", _keywords(changed(self.example)))]
        if len(names) == 1:
            return imports, [_call("record = read_record", [*names, *reading])]
        files = _call("files = ", names, "[]")
        records = f"[read_record({', '.join(['file', *reading])}) for file in files]"
        if self.plan.pool:
            return imports, [files, f"paths = {records}"]
        return [*imports, "from mvem_dash.records.joining import join"], [
            files,
            f"parts = {records}",
            "[(_, record)] = join(parts)",
        ]


@dataclass(frozen=True, kw_only=True)
class EquationRecipe(Recipe):
    """The same for a typed `equation`, with the names to `estimate`."""

    equation: Equation
    estimate: tuple[str, ...]

    def python(self) -> str:
        text = self._text("\n")
        rows = "".join(f"\n    {_literal(line)}" for line in f"{text}\n".splitlines(keepends=True))
        lines = [f"equation = Equation({_literal(text) if text in GALLERY else rows + chr(10)})"]
        data = f"[{', '.join(_literal(_as_path(name)) for name in self.files)}]"
        if path := self.simulated:
            keywords, data = _keywords(path.settings() | {"rng": path.seed}), "paths"
            lines.append(_call("paths = simulate", ["equation", *keywords]))
        imports = [f"from mvem_dash import Equation, fit{', simulate' * bool(path)}"]
        if self.example:
            imports.append("from mvem_dash.records.example import anemometer_file")
            data = _call("anemometer_file", _keywords(changed(self.example)))
        options = {"estimate": self.estimate} | changed(self.plan.reading) | self._fit_settings()
        lines.append(_call("result = fit", [data, "equation=equation", *_keywords(options)]))
        return "\n".join(
            [*imports, "", *lines, "print(result.parameters, result.aic, result.verdict)"]
        )

    def _model_options(self) -> dict[str, Any]:
        return {"equation": self._text("; ")}

    def _fit_options(self) -> dict[str, Any]:
        own = self._model_options() | {"estimate": self.estimate}
        own |= {"pool": True} if len(self.files) > 1 else {}
        return own | changed(self.plan.reading) | self._fit_settings()

    def _text(self, between: str) -> str:
        """Its name in the gallery, or its lines without their comments."""
        names = [name for name, example in GALLERY.items() if example.text == self.equation.text]
        lines = (line.partition("#")[0].strip() for line in self.equation.text.split("\n"))
        return names[0] if names else between.join(filter(None, lines))


def _without_commas(reading: Reading, record: Record) -> Reading:
    """`--velocity` splits at commas, so a name that has one gives way to its position."""
    if not reading.components:
        return reading
    pairs = zip(reading.components, record.reading.components, strict=True)
    return replace(reading, velocity=[safe if "," in str(name) else name for name, safe in pairs])


def _as_path(name: str) -> str:
    """A name that cannot be taken for a flag, a home folder or a file of arguments."""
    return f"./{name}" if name.startswith(("-", "~", "@")) else name


def _number(value: float) -> str:
    """Every digit that matters, and no other."""
    return str(value) if isinstance(value, int) else repr(float(value)).removesuffix(".0")


def _literal(value: Any) -> str:
    if callable(value):  # a user's own M-step, which the script must define
        return name if (name := getattr(value, "__name__", "")).isidentifier() else "m_step"
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_literal, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, str):
        return repr(value) if {'"', "'"} & set(value) else f'"{repr(value)[1:-1]}"'
    return _number(value)


def _keywords(options: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in options.items()]


def _call(start: str, arguments: list[str], brackets: Iterable[str] = "()") -> str:
    opening, closing = brackets
    line = f"{start}{opening}{', '.join(arguments)}{closing}"
    if len(line) <= _LINE_LENGTH:
        return line
    return "\n".join([start + opening, *(f"    {argument}," for argument in arguments), closing])


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if value is True:
            yield as_flag(name)
        elif value is False:
            yield as_opposite_flag(name)
        elif value is not None:
            yield as_flag(name)
            yield _word(value)


def _word(value: Any, separator: str = ",") -> str:
    """A list has commas between its items, and a pair within it has a colon."""
    if isinstance(value, tuple | list):
        return separator.join(_word(part, ":") for part in value)
    return value if isinstance(value, str) else _number(value)


def _quoted(word: str) -> str:
    if _BARE_WORD.fullmatch(word) and not word.startswith("="):  # zsh expands a leading =
        return word
    if not _ALIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    return shlex.quote(word)
