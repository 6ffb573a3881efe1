"""A claim about product states as named arrays, and back. docs/certificates.md lists them."""

from typing import Any, get_args

import numpy as np

from tensornorms._core.arrays import MAX_MODES, MAX_TRAIN_SITES
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    Mixture,
    QuantumCertificate,
    Question,
    Root,
    ThresholdCertificate,
    Witness,
)
from tensornorms._proof.records import Proof
from tensornorms._result.archive import Archive
from tensornorms._result.chain_arrays import factor_entries, read_factors
from tensornorms._result.proof_arrays import Entries, proof_entries, read_proof
from tensornorms._result.writing import format_for


def claim_format(claim: QuantumCertificate) -> int:
    """The lowest format that holds the claim."""
    assert isinstance(claim, ExtremeCertificate | ThresholdCertificate)
    holder = claim if isinstance(claim, ExtremeCertificate) else claim.evidence
    return format_for(2, None if holder is None else holder.proof)


def claim_entries(claim: QuantumCertificate) -> Entries:
    """The name and value of each array."""
    assert isinstance(claim, ExtremeCertificate | ThresholdCertificate)
    yield "result_kind", claim.quantity
    yield from _numbers(lower=claim.lower, upper=claim.upper)
    yield "dims", np.array(claim.dims, dtype=np.int64)
    yield "regrouped", np.array(claim.regrouped, dtype=np.int64)
    proof: Proof | None = None
    if isinstance(claim, ExtremeCertificate):
        factors, proof = claim.factors, claim.proof
        yield from _numbers(norm_bound=claim.norm_bound)
        if claim.log_ends is not None:
            yield from _numbers(log_lower=claim.log_ends[0], log_upper=claim.log_ends[1])
        if claim.root is not None:
            yield "root", claim.root.tensor
            yield from _numbers(shift=claim.root.shift, scale=claim.root.scale)
    else:
        factors = claim.mixture.factors
        yield from {"verdict": claim.verdict, "weights": claim.mixture.weights}.items()
        yield from _numbers(atol=claim.atol, shift=claim.mixture.shift, spare=claim.mixture.spare)
        if claim.evidence is not None:
            proof = claim.evidence.proof
            yield "root", claim.evidence.tensor
            yield from _numbers(norm_bound=claim.evidence.bound)
    yield from factor_entries(factors, proof)
    if proof is not None:
        yield from ((f"proof_{name}", value) for name, value in proof_entries(proof))


def _numbers(**numbers: float) -> Entries:
    yield from ((name, float(value)) for name, value in numbers.items())


def claim_fields(archive: Archive, max_bytes: int) -> dict[str, Any]:
    """The attributes of the claim in this file."""
    quantity, factors = archive.text("result_kind"), read_factors(archive)
    fields = {"quantity": quantity} | {name: archive.number(name) for name in ("lower", "upper")}
    most = MAX_TRAIN_SITES if "sites" in archive else MAX_MODES
    fields |= {name: archive.integers(name, most) for name in ("dims", "regrouped")}
    tensor = archive.array("root", "c") if "root" in archive else None
    if quantity not in get_args(Question):
        root = None
        if "log_lower" in archive:
            fields["log_ends"] = archive.number("log_lower"), archive.number("log_upper")
        if tensor is not None:
            root = Root(tensor, archive.number("shift"), archive.number("scale"))
        proof, bound = read_proof(archive, "proof_", max_bytes), archive.number("norm_bound")
        return fields | {"factors": factors, "root": root, "proof": proof, "norm_bound": bound}
    weights, evidence = archive.array("weights", "f", 1), None
    if tensor is not None:
        proof = read_proof(archive, "proof_", max_bytes)
        evidence = Witness(tensor, proof, archive.number("norm_bound"))
    return fields | {
        "mixture": Mixture(archive.number("shift"), archive.number("spare"), weights, factors),
        "evidence": evidence,
        "verdict": archive.text("verdict"),
        "atol": archive.number("atol"),
    }
