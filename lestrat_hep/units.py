"""The route from hepunits, whose quantities are plain numbers in MeV, to our GeV."""


def from_hepunits(quantity: float) -> float:
    """An energy or mass in GeV: `settings={"ebeam1": from_hepunits(6.8 * hepunits.TeV)}`."""
    import hepunits

    return float(quantity / hepunits.GeV)
