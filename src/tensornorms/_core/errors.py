"""The package's own exception and warning."""


class CertificateError(ValueError):
    """A certificate cannot be read, or does not prove what it claims."""


class ConvergenceWarning(UserWarning):
    """A run ended short of its tolerance. Its bounds still hold."""
