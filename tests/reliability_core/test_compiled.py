from gridrisk.reliability_core import compiled


def test_editing_what_a_kernel_calls_changes_its_cache_and_no_others(monkeypatch):
    modules = [f"gridrisk.reliability_core.{name}" for name in ("distribution.simulation", "histograms")]
    before, source = [compiled.source_digest(module) for module in modules], compiled._source
    monkeypatch.setattr(compiled, "_source", lambda module: source(module) + "#" * module.endswith(".streams"))
    after = [compiled.source_digest.__wrapped__(module) for module in modules]
    assert after[0] != before[0] and after[1] == before[1]
