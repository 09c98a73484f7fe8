"""Everyday slips with link files, and whether the answer names their cause."""

import pytest
from link_flows import Flow, arrived, content

import maniac_codes as mc

FILES = {"a": content(9000, 1), "b": content(12000, 2)}
keyless = pytest.mark.parametrize("scheme", ["field-extension", "many-source"])


@keyless
def test_the_honest_files_of_a_source_with_too_few_are_not_blamed(tmp_path, scheme):
    flow = Flow(tmp_path, rates={"a": 4, "b": 4}, z=2, scheme=scheme, packet_size=2048)
    with pytest.raises(mc.DecodeError, match="b needs at least 1 more") as caught:
        flow.decode(flow.encode_all(FILES)[:11])
    report = caught.value.report
    assert arrived(report) == {"a": FILES["a"]}
    assert (report.max_error_rank, report.polluted) == (0, ())


@keyless
@pytest.mark.parametrize("kept", [1, 2])
def test_a_source_that_liars_could_have_made_up_asks_for_just_enough(tmp_path, scheme, kept):
    flow = Flow(tmp_path, rates={"a": 1, "b": 1}, z=2, scheme=scheme)
    paths = flow.encode_all(FILES)
    with pytest.raises(mc.DecodeError, match=f"could have made up the {kept} that") as caught:
        flow.decode(paths[: 5 + kept])
    assert caught.value.needed == {1: 3 - kept}
    assert arrived(flow.decode(paths[: 5 + 3])) == FILES


@pytest.mark.parametrize(
    ("before", "left"), [(3, []), (4, ["a.3"]), (11, [f"a.{n:02}" for n in range(11)])]
)
def test_files_that_an_earlier_encode_left_are_named(tmp_path, before, left):
    flow, out = Flow(tmp_path, rates={"a": 1, "a.1": 1}, z=1), tmp_path / "links"
    flow.encode("a.1", b"another source's", links=3, out=out)
    flow.encode("a", b"old", links=before, out=out)
    flow.encode("a", b"new", links=3, out=out, force=True)
    named = [warning.partition(": left by")[0] for warning in flow.warnings]
    assert named == [", ".join(f"{out / stem}.link" for stem in left)] * bool(left)


def test_a_folder_in_place_of_its_files_gets_the_pattern(tmp_path):
    flow = Flow(tmp_path, rates={"a": 1}, z=1)
    folder = flow.encode("a", b"note", links=3)[0].parent
    with pytest.raises(mc.DecodeError):
        flow.decode([folder])
    assert flow.warned(f"as in {folder / '*'}")


@pytest.mark.parametrize("out", ["plan.json", "plan.json/links"])
def test_a_file_in_place_of_the_output_folder_is_named(tmp_path, out):
    flow = Flow(tmp_path, rates={"a": 1}, z=1)
    with pytest.raises(mc.InputError, match=r"plan\.json is not a folder"):
        flow.encode("a", b"note", links=3, out=tmp_path / out)


def test_a_dash_makes_no_plan_of_that_name(maniac, tmp_path):
    done = maniac("plan", "--rate", "a=1", "--out", "-", status=2)
    assert "standard output" in done.stderr and not list(tmp_path.iterdir())


def test_a_node_takes_its_own_name_before_the_file(maniac, tmp_path):
    made = mc.plan("two-sources", sources=["S1", "S2"], sinks=["T"], z=1)
    made.save(tmp_path / "plan.json", keys=tmp_path / "keys")
    done = maniac("node", "plan.json", "S1", "--keys", "keys", "--send", "S1=absent", status=2)
    assert "cannot read absent:" in done.stderr
