"""What the command line asks for, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from click import UsageError

from tensornorms._cli import outputs, terms
from tensornorms._cli.options import READING
from tensornorms._core.options import Options

# Both values of --method take these options. The next two lists are for one method each.
_SHARED = ("rtol", "atol", "max_time", "seed", "workers")
_AUTO_ONLY = ("target", "scheduler", "resume", "save_every")
_FPTAS_ONLY = ("net", "q", "points", "solver")
_ONE_FILE_ONLY = ("save", "terms", "plot", "resume")


@dataclass(frozen=True)
class Invocation:
    """The options that were `given`. The others are left to the library's defaults."""

    given: Mapping[str, Any]

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Invocation":
        """The plan for what click has parsed."""
        return cls({name: value for name, value in options.items() if value is not None})

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name)

    def only(self, *names: str) -> dict[str, Any]:
        """Those of these options that were given, as keyword arguments."""
        return {name: self.given[name] for name in names if name in self.given}

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of `read_tensor`."""
        return self.only(*(str(option.name) for option in READING))

    @property
    def shared(self) -> dict[str, Any]:
        """The arguments that both methods take."""
        return self.only(*_SHARED)

    @property
    def net_file(self) -> str | None:
        """The file of the paper's method's points, if the net is not a built-in one."""
        return None if self["net"] in (None, "grid", "random") else str(self["net"])

    def check(self, files: Sequence[str]) -> None:
        """Refuse options that do not go together, and outputs that cannot be written."""
        try:
            Options(**self.shared)
        except ValueError as error:
            raise UsageError(f"--{error}.") from error
        if len(files) > 1:
            self._refuse(_ONE_FILE_ONLY, "takes a single FILE")
        if self["method"] == "fptas":
            self._refuse(_AUTO_ONLY, "does not go with --method fptas")
            if self["field"] == "complex":
                raise UsageError("--method fptas is for real tensors only.")
        else:
            self._refuse(_FPTAS_ONLY, "needs --method fptas")
        inputs = [*files, self.net_file]
        if self["save"]:
            outputs.check_writable(self["save"], "--save", keep=inputs)
        else:
            self._refuse(["save_every"], "needs --save")
        if self["terms"]:
            others = [self["save"], self["resume"], self["plot"]]
            outputs.check_writable(self["terms"], "--terms", keep=inputs + others)
            terms.check_terms(self["terms"])
        if self["plot"]:
            certificates = [self["save"], self["resume"]]
            outputs.check_writable(self["plot"], "--plot", keep=inputs + certificates)
            outputs.check_plot(self["plot"])

    def _refuse(self, names: Sequence[str], reason: str) -> None:
        for name in self.only(*names):
            raise UsageError(f"--{name.replace('_', '-')} {reason}.")
