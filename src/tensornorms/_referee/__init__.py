"""The referee: a second checker, which shares no code with the fast one but the records.

It follows docs/proofs.md and docs/certificates.md, with one function for each inequality, and each
function checks the hypotheses of its own. All arithmetic is in balls. Floating point only proposes,
and a poor proposal can make a check fail but never pass. Read the files in this order:

    balls, hypotheses            the arithmetic, and the checks of shapes, signs and ranges
    short                        the short inequalities
    boxes, trees                 the cells of a sphere, and a tree that discards them all
    squares                      sums of squares
    caps                         caps and corners
    splits, confinement, head, tiles
    trains, chains               the norms of a tensor train, and the links that bound it
    evidence                     which of these a proof uses, and the bound that it reaches
    norms, completion, quantum   what each kind of certificate claims
    cost, verdict                what is too large to check, and the entry point
"""
