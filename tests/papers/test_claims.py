from rolandic.core.papers.cohort import MovementCohort
from rolandic.core.papers.results import verdicts
from rolandic.core.scoring.within_subjects import compare
from tests.scoring.jian import JIAN, read_table


def test_jians_table_bears_out_jians_claims_and_its_mirror_image_does_not(public_data):
    jian_table = read_table(public_data)

    def said(table):
        group = MovementCohort("imagery", (), tuple(compare("r2", table, JIAN)))
        return {v.claim: v.verdict for v in verdicts("zero-phase", group)}

    assert said(jian_table)["Derivation and feature interact"] == "holds"
    assert said(jian_table)["A Laplacian lowers the r² of PLV"] == "holds"
    assert said(jian_table[:, ::-1])["A Laplacian lowers the r² of PLV"] == "contradicted"
