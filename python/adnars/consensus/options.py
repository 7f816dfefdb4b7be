"""The options of `consensus`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal, get_args

from adnars.alignments.selection import Filters, MappedTo
from adnars.errors import OptionError
from adnars.genomes.called import MAX_QUALITY, MIN_QUALITY
from adnars.options import (
    Option,
    OptionalOutput,
    PathLike,
    Threads,
    flag,
)

Method = Literal["posterior", "em", "em-quality", "gibbs", "gibbs-deamination", "vote"]
METHODS = get_args(Method)
_SAMPLERS = ("gibbs", "gibbs-deamination")
_STANDARD_PRIORS = (
    "non-informative",
    "equal",
    "equal-indel",
    "empirical",
    "gc",
    "gc-indel",
    "reference",
    "reference-indel",
)
PRIORS = (*_STANDARD_PRIORS, *(f"two-tier-{name}" for name in _STANDARD_PRIORS))
_OWNERS = {
    **dict.fromkeys(("prior", "error_prior", "gc_content", "chains", "sweeps"), _SAMPLERS),
    **dict.fromkeys(("min_depth", "min_agreement", "min_base_quality"), ("vote",)),
}


@dataclass(frozen=True)
class Settings:
    """What the core takes: a method and its own options, with their defaults."""

    method: str
    seed: int
    prior: str = "two-tier-reference"
    error_prior: str = "weak"
    gc_content: float | None = None
    chains: int = 4
    sweeps: int = 400
    min_depth: int = 3
    min_agreement: float = 0.66
    min_base_quality: int = 20

    def in_use(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OWNERS if self.method in _OWNERS[name]}


@dataclass(frozen=True, kw_only=True)
class _Common(Filters):
    """A method's own options default to `None`, so that another method can refuse them."""

    output: OptionalOutput = None
    reference: MappedTo = None
    region: Annotated[
        str | None,
        Option("What to call.", metavar="NAME[:START-END]", otherwise="contigs with reads"),
    ] = None
    relatives: Annotated[
        PathLike | None, Option("Impute from the nearest of these genomes.", metavar="FASTA")
    ] = None
    nearest: Annotated[
        int, Option("Impute from the consensus of this many relatives.", (1, 10_000))
    ] = 1
    nearest_window: Annotated[
        int | None,
        Option(
            "Choose them anew for each this many bases.", (50, 10**9), otherwise="once a contig"
        ),
    ] = None
    distance: Annotated[
        Literal["hamming", "jukes-cantor", "kimura"], Option("By which relatives are near.")
    ] = "hamming"
    linear: Annotated[bool, Option("Take no contig for a circle.")] = False
    keep_human: Annotated[bool, Option("Keep people's molecules in an animal's genome.")] = False
    min_quality: Annotated[int, Option("Mask a base below this quality.", (0, MAX_QUALITY))] = (
        MIN_QUALITY
    )
    method: Annotated[Method, Option("How to call.")] = "posterior"
    prior: Annotated[
        str | None,
        Option(
            f"Samplers: one of {', '.join(PRIORS)}.",
            choices=PRIORS,
            metavar="NAME",
            otherwise=Settings.prior,
        ),
    ] = None
    error_prior: Annotated[
        Literal["weak", "published"] | None,
        Option("Samplers: the error matrix's prior.", otherwise=Settings.error_prior),
    ] = None
    gc_content: Annotated[
        float | None,
        Option(
            "Samplers: the share of G and C, for the gc priors.",
            (0.01, 0.99),
            otherwise="the reference's",
        ),
    ] = None
    chains: Annotated[
        int | None, Option("Samplers: independent chains.", (2, 64), otherwise=Settings.chains)
    ] = None
    sweeps: Annotated[
        int | None,
        Option("Samplers: sweeps kept from each chain.", (10, 100_000), otherwise=Settings.sweeps),
    ] = None
    seed: Annotated[int, Option("Samplers: the random seed.", (0, 2**63))] = 0
    min_depth: Annotated[
        int | None, Option("Vote: the fewest voters.", (1, 10**6), otherwise=Settings.min_depth)
    ] = None
    min_agreement: Annotated[
        float | None,
        Option(
            "Vote: the least share of them that agree.", (0, 1), otherwise=Settings.min_agreement
        ),
    ] = None
    min_base_quality: Annotated[
        int | None,
        Option("Vote: the least quality of a voter.", (0, 93), otherwise=Settings.min_base_quality),
    ] = None
    threads: Threads = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("nearest", "nearest_window", "distance"):
            if self.relatives is None and getattr(self, name) != getattr(_Common, name):
                raise OptionError(f"{flag(name)} needs --relatives")

    @property
    def removes_human(self) -> bool:
        return self.method == "posterior" and not self.keep_human

    def settings(self) -> Settings:
        own = {name: value for name in _OWNERS if (value := getattr(self, name)) is not None}
        for name in own:
            if self.method not in _OWNERS[name]:
                raise OptionError(f"{flag(name)} needs --method {' or '.join(_OWNERS[name])}")
        settings = Settings(self.method, self.seed, **own)
        if settings.gc_content is not None and "gc" not in settings.prior:
            raise OptionError("--gc-content needs one of the gc priors")
        return settings


@dataclass(frozen=True)
class Options(_Common):
    bam: PathLike


@dataclass(frozen=True)
class JointOptions(_Common):
    bam: Annotated[tuple[PathLike, ...], Option("A file for each sample.", required=True)]
    _: KW_ONLY
    share: Annotated[bool, Option("Let several samples inform each other.")] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settings()
        if not self.bam:
            raise OptionError("give a file of alignments for each sample")

    def for_sample(self, bam: PathLike, output: PathLike | None, threads: int | None) -> Options:
        common = {name: value for name, value in self.given().items() if name != "share"}
        common |= {"bam": bam, "output": output, "threads": threads}
        return Options(**common)
