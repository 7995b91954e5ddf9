from tests.support.docs import ROOT, blocks


def test_the_examples_in_the_docs_pass_in_a_users_project(pytester):
    pytester.makepyfile(
        test_mine="\n\n".join(blocks("python", ROOT / "docs" / "tutorials" / "testing.md"))
    )
    pytester.runpytest_subprocess().assert_outcomes(passed=4)
