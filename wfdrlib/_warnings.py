"""What the procedures warn of. Code tells warnings apart by these classes, never by their words."""


class FallbackWarning(UserWarning):
    """A simpler procedure ran in place of the one asked for, or a covariate was left out."""


class FilteredListWarning(UserWarning):
    """The list seems to have lost its large p-values."""


class CorrelatedRowsWarning(UserWarning):
    """Correlated tests may choose each other's weights."""


class CovariateWarning(UserWarning):
    """A covariate seems to say something about the p-values of true nulls."""
