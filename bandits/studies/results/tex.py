"""Users' text in a form that LaTeX prints as it is, with no package."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from bandits.studies.labels import one_line

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi "
    "πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega "
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "±pm ×times ÷div ·cdot ≤leq ≥geq ≠neq ≈approx ∞infty √surd →rightarrow ←leftarrow ∈in ℓell ∇nabla"
_ONLY_IN_T1 = (
    "ąk{a} ęk{e} įk{i} ųk{u} ǫk{o} Ąk{A} Ęk{E} Įk{I} Ųk{U} Ǫk{O} ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG "
    "«guillemotleft »guillemotright ‹guilsinglleft ›guilsinglright „quotedblbase ‚quotesinglbase ˛k{}"
)
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # or the line break before them would read them as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "−": r"\ensuremath{-}",
    "°": r"\ensuremath{^\circ}",
    **{sign: rf"\textsuperscript{{{digit}}}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: rf"\textsubscript{{{digit}}}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{entry[0]: rf"\ensuremath{{\{entry[1:]}}}" for entry in f"{_GREEK} {_SIGNS}".split()},
    **{entry[0]: rf"{{\fontencoding{{T1}}\selectfont\{entry[1:]}}}" for entry in _ONLY_IN_T1.split()},
}
_LIGATURE = re.compile(r"([-',])(?=\1)")
_KNOWN_TO_PDFLATEX = re.compile("(?![ĦħĸĿŀŉŦŧ])[\0-žȘ-ț–—‘’“”…€]")
FORMULA = re.compile(r"((?<!\\)\$[^$]+(?<!\\)\$)")

_has_formulas = ContextVar("has_formulas", default=False)


@contextlib.contextmanager
def mathematics(wanted: bool) -> Iterator[None]:
    """Within this, if it is wanted, the parts of a label between dollar signs are formulas."""
    if not isinstance(wanted, bool):
        raise ValueError(f"math must be True or False, not {wanted!r}")
    token = _has_formulas.set(wanted)
    try:
        yield
    finally:
        _has_formulas.reset(token)


def convert(label: str, text: Callable[[str], str] = str, formula: Callable[[str], str] = str) -> str:
    """Apply one function to the label's plain parts, and another to its formulas."""
    parts = FORMULA.split(label) if _has_formulas.get() else [label]
    return "".join((formula if position % 2 else text)(part) for position, part in enumerate(parts))


def with_dollars(text: str) -> str:
    """A label's plain part. Where a dollar sign would start a formula, it is typed after a backslash."""
    return text.replace(r"\$", "$") if _has_formulas.get() else text


def packages(lines: list[str]) -> str:
    """Those that a table of these lines may need."""
    bold = ",bm" if any(re.search(r"\\bm\b", line) for line in lines) else ""
    return f"booktabs,amsmath,amssymb{bold}" if _has_formulas.get() else "booktabs"


def escape(text: object) -> str:
    return convert(unicodedata.normalize("NFC", one_line(text)), _escape_text, _escape_formula)


def _escape_text(text: str) -> str:
    return _LIGATURE.sub(r"\1{}", with_dollars(text).translate(str.maketrans(_ESCAPES)))


def _escape_formula(formula: str) -> str:
    """Only what would end the table's cell or line, and letters such as η, which LaTeX wants by name."""
    return re.sub(r"[^\0-~]", lambda sign: _ESCAPES.get(sign[0], sign[0]), escape_signs(formula, "%&#"))


def escape_signs(formula: str, signs: str = "%#") -> str:
    """Put a backslash before each of these signs that has none, so that it stands for itself."""
    return re.sub(rf"(?<!\\)[{signs}]", r"\\\g<0>", formula)


def stand_ins(source: str) -> dict[str, str]:
    """For each letter that would stop pdfLaTeX, a definition that acts only where the document has none."""
    definitions = {}
    for letter in dict.fromkeys(_KNOWN_TO_PDFLATEX.sub("", source)):
        plain = unicodedata.normalize("NFD", letter)[0]
        shown = plain if plain.isascii() and plain.isalpha() else f"[U+{ord(letter):04X}]"
        definitions[letter] = (
            rf"\expandafter\providecommand\csname u8:\detokenize{{{letter}}}\endcsname{{{shown}}}%"
        )
    return definitions
