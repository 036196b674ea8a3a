"""The structures that a Gaussian process can have here, and those that are tried by default."""

from dataclasses import dataclass

_MOST_ADDITIVE_FACTORS = 10


@dataclass(frozen=True)
class KrigingForm:
    """The structure of one process; see `Kriging` for the meaning of each field."""

    kernel: str = "matern52"
    warp: bool = False
    link: bool = False
    additive: bool = False

    def describe(self) -> str:
        """The structure in a few words."""
        kernel = "Gaussian" if self.kernel == "gaussian" else f"Matérn {self.kernel[-2]}/2"
        extras = {
            "warped factors": self.warp,
            "rescaled response": self.link,
            "additive parts": self.additive,
        }
        return ", ".join([f"{kernel} kernel", *(name for name, used in extras.items() if used)])


def usual_forms(factors: int) -> list[KrigingForm]:
    """The forms that the automatic metamodel averages over, the pilot first."""
    forms = [
        KrigingForm(warp=True),
        KrigingForm(link=True),
        KrigingForm(warp=True, link=True),
        KrigingForm("gaussian"),
        KrigingForm("gaussian", link=True),
        KrigingForm("matern32", warp=True, link=True),
        KrigingForm("matern12", warp=True),
    ]
    if 1 < factors <= _MOST_ADDITIVE_FACTORS:
        forms += [
            KrigingForm("gaussian", additive=True),
            KrigingForm(link=True, additive=True),
            KrigingForm(warp=True, link=True, additive=True),
        ]
    return forms


def design_forms(factors: int) -> list[KrigingForm]:
    """The fewer forms that the automatic design fits in each round, the pilot first."""
    forms = [
        KrigingForm(warp=True),
        KrigingForm(warp=True, link=True),
        KrigingForm("gaussian", link=True),
    ]
    if 1 < factors <= _MOST_ADDITIVE_FACTORS:
        forms += [
            KrigingForm("gaussian", additive=True),
            KrigingForm(warp=True, link=True, additive=True),
        ]
    return forms
